include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(absl CONFIG)
find_dependency(simdjson CONFIG)
find_dependency(Boost CONFIG COMPONENTS context)
# Only linstress::gtest needs it.
find_package(GTest CONFIG QUIET)

include("${CMAKE_CURRENT_LIST_DIR}/linstressTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/instrument.cmake")

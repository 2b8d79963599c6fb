include("${CMAKE_CURRENT_LIST_DIR}/requirements.cmake")
linstress_need_basics()
if(LINSTRESS_UNMET)
  set(linstress_FOUND FALSE)
  set(linstress_NOT_FOUND_MESSAGE "${LINSTRESS_UNMET}")
  return()
endif()
include(CMakeFindDependencyMacro)
find_dependency(Threads)
# Only linstress::gtest needs it.
find_package(GTest CONFIG QUIET)

include("${CMAKE_CURRENT_LIST_DIR}/linstressTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/instrument.cmake")

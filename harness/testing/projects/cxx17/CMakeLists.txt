# A C++17 project with an Abseil of its own, for scripts/test-builds.sh.
cmake_minimum_required(VERSION 3.25)
project(cxx17 LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)

set(ABSEIL other_abseil CACHE STRING "The sources of the project's Abseil")
set(EXAMPLES "" CACHE PATH "The folder docs/example")
set(LINSTRESS_GIT_URL "" CACHE STRING "Fetch linstress from here, in place of an installed one")
if(LINSTRESS_GIT_URL)
  add_subdirectory("${ABSEIL}" abseil EXCLUDE_FROM_ALL)
  include(FetchContent)
  FetchContent_Declare(linstress GIT_REPOSITORY "${LINSTRESS_GIT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(linstress)
else()
  find_package(linstress REQUIRED)
  add_subdirectory("${ABSEIL}" abseil EXCLUDE_FROM_ALL)
endif()

add_library(old_library STATIC old_library.cc)
set_target_properties(old_library PROPERTIES CXX_STANDARD 11)
target_compile_definitions(old_library PRIVATE EXPECTED_STANDARD=201103L)
linstress_instrument(old_library)

add_executable(stress "${EXAMPLES}/lazy_list.cc" declarations.cc uses_abseil.cc)
set_source_files_properties(declarations.cc PROPERTIES
  COMPILE_OPTIONS -pedantic COMPILE_DEFINITIONS EXPECTED_STANDARD=201703L)
target_link_libraries(stress PRIVATE linstress::main old_library absl::strings)
linstress_instrument(stress)

enable_testing()
linstress_discover_tests(stress ARGUMENTS --seed 1 --schedules 20000 --duration 5m)

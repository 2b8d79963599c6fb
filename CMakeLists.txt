cmake_minimum_required(VERSION 3.25)
project(linstress VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Linearizability-checking stress tester for concurrent C++")

option(LINSTRESS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LINSTRESS_BUILD_BENCHMARKS "Build the benchmarks (needs libcds)" OFF)
option(LINSTRESS_BUILD_FUZZERS "Build the libFuzzer targets (needs Clang)" OFF)
option(LINSTRESS_UNITY "Compile many files at once: less in all, but more after one edit" ON)
option(LINSTRESS_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
endif()

include(scripts/cmake/instrument.cmake)
include(scripts/cmake/targets.cmake)

find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(Boost CONFIG REQUIRED COMPONENTS context)

if(LINSTRESS_BUILD_TESTS)
  find_package(GTest CONFIG REQUIRED)
  include(GoogleTest)
  enable_testing()
endif()
if(LINSTRESS_BUILD_BENCHMARKS)
  find_package(benchmark CONFIG REQUIRED)
endif()

add_subdirectory(lib)
add_subdirectory(checker)
add_subdirectory(harness)

if(PROJECT_IS_TOP_LEVEL)
  include(scripts/cmake/package.cmake)
endif()

# How this project's own targets are declared. Nothing here is global, so a
# parent project's flags stay its own.

function(linstress_own_code target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}")
  if(LINSTRESS_WERROR)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Werror)
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # It fires inside std::string on correct code (GCC bug 105329).
    target_compile_options(${target} PRIVATE -Wno-restrict)
  endif()
endfunction()

# Makes linstress_NAME public as linstress::NAME, with the headers under
# include/ in the current folder.
function(linstress_export name)
  add_library(linstress::${name} ALIAS linstress_${name})
  set_target_properties(linstress_${name} PROPERTIES EXPORT_NAME ${name})
  set_property(GLOBAL APPEND PROPERTY LINSTRESS_EXPORTED linstress_${name})
  set(headers "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>")
  target_include_directories(linstress_${name} INTERFACE ${headers})
  target_compile_features(linstress_${name} INTERFACE cxx_std_20)
  get_target_property(type linstress_${name} TYPE)
  if(NOT type STREQUAL "INTERFACE_LIBRARY")
    target_include_directories(linstress_${name} PRIVATE ${headers})
    linstress_own_code(linstress_${name})
    if(NOT CMAKE_BUILD_TYPE)
      # A project that chose no build type still wants a fast checker.
      target_compile_options(linstress_${name} PRIVATE $<$<CONFIG:>:-O2>)
    endif()
  endif()
endfunction()

function(linstress_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  if(LINSTRESS_BUILD_TESTS)
    add_executable(${name} ${arg_SOURCES})
    linstress_own_code(${name})
    target_link_libraries(${name} PRIVATE ${arg_LINK} GTest::gmock_main)
    target_compile_definitions(${name} PRIVATE LINSTRESS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    gtest_discover_tests(${name} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
  endif()
endfunction()

function(linstress_benchmark name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  if(LINSTRESS_BUILD_BENCHMARKS)
    add_executable(${name} ${arg_SOURCES})
    linstress_own_code(${name})
    target_link_libraries(${name} PRIVATE ${arg_LINK} benchmark::benchmark)
  endif()
endfunction()

# Builds the text files that match the globs into `target`, as `function`.
function(linstress_embed target function)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${function}.cc")
  set(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/embed.cmake")
  add_custom_command(OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${output}" "-DFUNCTION=${function}"
      "-DFILES=${files}" -P "${script}"
    DEPENDS ${files} "${script}"
    VERBATIM)
  target_sources(${target} PRIVATE "${output}")
endfunction()

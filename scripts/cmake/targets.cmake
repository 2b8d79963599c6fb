# How this project's own targets are declared. Nothing here is global, so a
# parent project's flags stay its own.

function(linstress_own_code target)
  target_compile_features(${target} PRIVATE cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}")
  if(LINSTRESS_WERROR)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Werror)
  endif()
  # A note on GCC 4.6, for each aligned type that is passed by value.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # It fires inside std::string on correct code (GCC bug 105329).
    target_compile_options(${target} PRIVATE -Wno-restrict)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # The first fires inside absl::InlinedVector, on a copy of its unused room, and
    # the second on any function that takes a string and returns a reference.
    target_compile_options(${target} PRIVATE -Wno-maybe-uninitialized -Wno-dangling-reference)
  endif()
endfunction()

# Makes linstress_NAME public as linstress::NAME, with the headers under
# include/ in the current folder. Any other arguments are the compile features
# that whatever links it needs.
function(linstress_export name)
  add_library(linstress::${name} ALIAS linstress_${name})
  set_target_properties(linstress_${name} PROPERTIES EXPORT_NAME ${name})
  set_property(GLOBAL APPEND PROPERTY LINSTRESS_EXPORTED linstress_${name})
  set(headers "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>")
  target_include_directories(linstress_${name} INTERFACE ${headers})
  set_property(TARGET linstress_${name} APPEND PROPERTY INTERFACE_COMPILE_FEATURES ${ARGN})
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
    target_compile_options(${name} PRIVATE "-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=")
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
  if(NOT files)
    return()
  endif()
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${function}.cc")
  set(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/embed.cmake")
  add_custom_command(OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" "-DOUTPUT=${output}" "-DFUNCTION=${function}"
      "-DFILES=${files}" -P "${script}"
    DEPENDS ${files} "${script}"
    VERBATIM)
  target_sources(${target} PRIVATE "${output}")
endfunction()

# Adds the sources that match the globs, tests and tools aside, as one unit of
# compilation. Most of a file's time goes on the headers that all of them share.
function(linstress_unit target unit)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  if(NOT unit MATCHES "_tests$")
    list(FILTER files EXCLUDE REGEX "_(test|benchmark|fuzzer)\\.cc$")
  endif()
  target_sources(${target} PRIVATE ${files})
  set_source_files_properties(${files} PROPERTIES UNITY_GROUP ${unit})
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ${LINSTRESS_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

# foo_bar is FooBar.
function(linstress_camel_case out name)
  string(REPLACE "_" ";" words "${name}")
  set(camel "")
  foreach(word IN LISTS words)
    string(SUBSTRING "${word}" 0 1 first)
    string(SUBSTRING "${word}" 1 -1 rest)
    string(TOUPPER "${first}" first)
    string(APPEND camel "${first}${rest}")
  endforeach()
  set(${out} "${camel}" PARENT_SCOPE)
endfunction()

# Writes FUNCTION, which returns a vector of TYPE: for each of the PATHS, such as
# foo_bar.cc, the result of FooBar<SUFFIX>(). Those in FIRST lead, in that order.
function(linstress_gather target unit)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "FUNCTION;TYPE;HEADER;SUFFIX" "FIRST;PATHS")
  set(names ${arg_FIRST})
  foreach(path IN LISTS arg_PATHS)
    get_filename_component(name "${path}" NAME_WE)
    list(APPEND names ${name})
  endforeach()
  list(REMOVE_DUPLICATES names)
  set(declarations "")
  set(calls "")
  foreach(name IN LISTS names)
    linstress_camel_case(name ${name})
    string(APPEND declarations "${arg_TYPE} ${name}${arg_SUFFIX}();\n")
    string(APPEND calls "${name}${arg_SUFFIX}(), ")
  endforeach()
  set(output "${CMAKE_CURRENT_BINARY_DIR}/${arg_FUNCTION}.cc")
  file(CONFIGURE OUTPUT "${output}" @ONLY CONTENT [[
#include "@arg_HEADER@"

namespace linstress {
@declarations@
std::vector<@arg_TYPE@> @arg_FUNCTION@() { return {@calls@}; }
}  // namespace linstress
]])
  target_sources(${target} PRIVATE "${output}")
  set_source_files_properties("${output}" PROPERTIES UNITY_GROUP ${unit})
endfunction()

# Sets `out` to the files and options of all that `target` links, but for this
# project's own libraries.
function(linstress_linked_files out target)
  set(seen "")
  set(files "")
  _linstress_add_linked_files(${target})
  set(${out} ${files} PARENT_SCOPE)
endfunction()

function(_linstress_add_linked_files target)
  get_target_property(items ${target} INTERFACE_LINK_LIBRARIES)
  foreach(item IN LISTS items)
    string(REGEX REPLACE "^\\$<LINK_ONLY:(.*)>$" "\\1" item "${item}")
    string(REGEX REPLACE "^\\$<BUILD_INTERFACE:(.*)>$" "\\1" item "${item}")
    if(NOT item OR item MATCHES "^(\\$<|::@)" OR item IN_LIST seen)
      continue()
    endif()
    list(APPEND seen ${item})
    if(NOT TARGET ${item})
      string(REGEX REPLACE "^([^-/].*)$" "-l\\1" item "${item}")
      list(APPEND files "${item}")
      continue()
    endif()
    get_target_property(type ${item} TYPE)
    if(NOT item MATCHES "^linstress(::|_)" AND NOT type STREQUAL "INTERFACE_LIBRARY")
      list(APPEND files "$<TARGET_LINKER_FILE:${item}>")
    endif()
    _linstress_add_linked_files(${item})
  endforeach()
  set(seen ${seen} PARENT_SCOPE)
  set(files ${files} PARENT_SCOPE)
endfunction()

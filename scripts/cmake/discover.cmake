# linstress_discover_tests(<target> [COMMAND explore|run|verify|mutate]
#                          [ARGUMENTS <flag>...] [REGRESSIONS <folder>])
#
# Makes a CTest test of each target that the program declares, and one that
# replays each bundle in the folder, which is by default `regressions`. CTest
# lists them when it starts, so a new one needs no configuring.

function(linstress_discover_tests target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "COMMAND;REGRESSIONS" "ARGUMENTS")
  if(arg_UNPARSED_ARGUMENTS OR arg_KEYWORDS_MISSING_VALUES OR NOT TARGET ${target})
    message(FATAL_ERROR "linstress_discover_tests takes an executable's target, and then "
      "COMMAND, ARGUMENTS or REGRESSIONS with its value")
  endif()
  if(NOT DEFINED arg_COMMAND)
    set(arg_COMMAND explore)
  endif()
  set(folder regressions)
  if(DEFINED arg_REGRESSIONS)
    set(folder "${arg_REGRESSIONS}")
  endif()
  get_filename_component(folder "${folder}" ABSOLUTE)
  if(DEFINED arg_REGRESSIONS AND NOT IS_DIRECTORY "${folder}")
    message(FATAL_ERROR "linstress_discover_tests: there is no folder ${folder}")
  endif()

  # A second call for the program adds another command, and no bundle twice.
  set(folders "")
  get_property(known TARGET ${target} PROPERTY LINSTRESS_REGRESSIONS)
  if(NOT folder IN_LIST known)
    set(folders "${folder}")
    set_property(TARGET ${target} APPEND PROPERTY LINSTRESS_REGRESSIONS "${folder}")
  endif()
  get_property(emulator TARGET ${target} PROPERTY CROSSCOMPILING_EMULATOR)

  string(MD5 digest "${ARGV}")
  set(stem "${CMAKE_CURRENT_BINARY_DIR}/${target}_linstress_${digest}")
  file(GENERATE OUTPUT "${stem}-$<CONFIG>.cmake" CONTENT "\
include([==[${CMAKE_CURRENT_FUNCTION_LIST_DIR}/list_tests.cmake]==])
_linstress_list_tests([==[${target}]==] [==[$<TARGET_FILE:${target}>]==] [==[${emulator}]==]
  [==[${arg_COMMAND}]==] [==[${arg_ARGUMENTS}]==] [==[${folders}]==])
")
  set(config "${CMAKE_BUILD_TYPE}")
  get_property(has_several GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  if(has_several)
    set(config [[${CTEST_CONFIGURATION_TYPE}]])
  endif()
  file(WRITE "${stem}.cmake" "set(_config \"${config}\")
set(_stem [==[${stem}]==])
include(\"\${_stem}-\${_config}.cmake\")
")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES "${stem}.cmake")
endfunction()

# CTest runs this when it starts, for each call of linstress_discover_tests.

cmake_policy(VERSION 3.25)

# A program that lists nothing must not look like one whose tests all pass.
function(_linstress_add_failing_test name why)
  add_test("${name}" sh -c [[echo "$0" && false]] "${why}")
endfunction()

function(_linstress_list_tests name program emulator command arguments regressions)
  execute_process(COMMAND ${emulator} "${program}" list --json
    OUTPUT_VARIABLE rest ERROR_VARIABLE errors RESULT_VARIABLE result TIMEOUT 60)
  if(NOT result EQUAL 0)
    _linstress_add_failing_test("${name}.list" "${program} list failed: ${result} ${errors}")
    return()
  endif()

  # A name may have any character, so the lines are never made a list.
  set(targets 0)
  while(rest MATCHES "^([^\n]*)\n(.*)$")
    set(line "${CMAKE_MATCH_1}")
    set(rest "${CMAKE_MATCH_2}")
    string(JSON built_in ERROR_VARIABLE is_no_target GET "${line}" built_in)
    if(NOT is_no_target AND NOT built_in)
      string(JSON target GET "${line}" name)
      add_test("${name}.${command}.${target}" ${emulator} "${program}" "${command}"
        "--target=${target}" --out "out/${name}" ${arguments})
      math(EXPR targets "${targets} + 1")
    endif()
  endwhile()
  if(targets EQUAL 0)
    _linstress_add_failing_test("${name}.list" "${program} declares no target")
  endif()

  if(NOT regressions STREQUAL "")
    file(GLOB_RECURSE manifests RELATIVE "${regressions}" "${regressions}/manifest.json")
    # A bundle keeps those of its other failures in `more`, and replays without them.
    list(FILTER manifests EXCLUDE REGEX "(^|/)\\.|/more/")
    foreach(manifest IN LISTS manifests)
      get_filename_component(bundle "${manifest}" DIRECTORY)
      add_test("${name}.replay.${bundle}" ${emulator} "${program}" replay "${regressions}/${bundle}")
    endforeach()
  endif()
endfunction()

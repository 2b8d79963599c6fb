# What takes the target's calls. Always optimized and never sanitized: a call to
# an inline function could reach an instrumented copy of it, which calls back.
# Each is always one unit, so that a program gets all of it or none.
add_library(linstress_runtime OBJECT)
linstress_unit(linstress_runtime runtime runtime/bound_instance.cc runtime/flat_results.cc runtime/host.cc runtime/site.cc)
add_library(linstress_interposed STATIC)
linstress_unit(linstress_interposed interposed runtime/interposed/*.cc)
linstress_export(interposed)
foreach(part linstress_runtime linstress_interposed)
  target_include_directories(${part} PRIVATE include)
  set_target_properties(${part} PROPERTIES UNITY_BUILD ON INTERPROCEDURAL_OPTIMIZATION OFF)
  linstress_own_code(${part})
  target_compile_options(${part} PRIVATE -O2 -fno-sanitize=all -fno-builtin)
  target_link_libraries(${part} PRIVATE linstress::cf_tree linstress::checker)
endforeach()

add_library(linstress_harness STATIC $<TARGET_OBJECTS:linstress_runtime>)
linstress_unit(linstress_harness base
  runtime/assertion.cc runtime/choose.cc runtime/file_wait.cc runtime/heap.cc runtime/site_name.cc runtime/whole_program.cc platform/*.cc platform/x86_64/*.cc
  util/*.cc workload/*.cc target/*.cc failure/*.cc failure/legacy/*.cc stress/*.cc)
linstress_unit(linstress_harness engine runtime/machine_hooks.cc runtime/policy_scheduler.cc runtime/target_call.cc
  engine/*.cc engine/*/*.cc detectors/*.cc strategies/*.cc)
linstress_unit(linstress_harness explore bodies/*/*.cc trials/*.cc diagnose/*.cc explore/*.cc)
linstress_unit(linstress_harness verify verify/*.cc)
linstress_unit(linstress_harness loops replay/*.cc tune/*.cc mutate/*.cc campaign/*.cc api/*.cc)
linstress_export(harness)
# To link linstress::cf_tree for these headers would make a program C++20.
set(policy_headers "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/lib/include>")
target_include_directories(linstress_harness PUBLIC ${policy_headers})
# Paired loads of an event's fields would wait for the stores that just filled it.
target_compile_options(linstress_harness PRIVATE -fno-tree-slp-vectorize)
linstress_embed(linstress_harness ScenarioFiles
  ../scenarios/*.json ../scenarios/profiles/*.json)
linstress_embed(linstress_harness TuneFiles tune/*.js)
linstress_embed(linstress_harness MutateFiles mutate/*.css mutate/*.js)
target_compile_definitions(linstress_harness PRIVATE LINSTRESS_VERSION="${PROJECT_VERSION}")
target_link_libraries(linstress_harness
  PUBLIC linstress::checker
  PRIVATE Boost::context Capstone::Capstone Libdw::Libdw
    ${CMAKE_DL_LIBS} $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# Only debug information shows a std::atomic's acquire or release beside the sync
# policy. This project's own tests choose for themselves.
if(PROJECT_IS_TOP_LEVEL)
  target_compile_options(linstress_harness INTERFACE $<INSTALL_INTERFACE:-g>)
else()
  target_compile_options(linstress_harness INTERFACE -g)
endif()

# For instrumented code, also in a library that is loaded later.
set(hooks AddModule AddAssemblerHooks Enter Leave Touch TouchForLibrary TouchVolatile Perform
  AccessHook CopyHook CallHook IndirectCallHook SeesLibraries)
list(TRANSFORM hooks PREPEND LINKER:--export-dynamic-symbol=Linstress)
target_link_options(linstress_harness INTERFACE LINKER:--undefined=LinstressEnter ${hooks})

# In a static program our definitions of the C library's functions would leave no
# real ones. Only the linker knows which kind it makes, so it picks one of two
# scripts by the ending of its name.
set(unless_static "$<TARGET_FILE_DIR:linstress_interposed>/liblinstress_unless_static")
file(GENERATE OUTPUT "${unless_static}.so"
  CONTENT "EXTERN(LinstressInterposes) INPUT(-l$<TARGET_FILE_BASE_NAME:linstress_interposed>)\n")
file(GENERATE OUTPUT "${unless_static}.a" CONTENT "!<arch>\n")
set_property(GLOBAL PROPERTY LINSTRESS_LINKER_SCRIPTS "${unless_static}.so" "${unless_static}.a")
target_link_options(linstress_harness INTERFACE
  "-L$<TARGET_FILE_DIR:linstress::interposed>" -llinstress_unless_static)
set_property(TARGET linstress_harness PROPERTY INTERFACE_LINK_DEPENDS "$<TARGET_FILE:linstress::interposed>")
add_dependencies(linstress_harness linstress_interposed)

add_library(linstress_subjects STATIC)
linstress_unit(linstress_subjects subjects subjects/*.cc)
file(GLOB subjects CONFIGURE_DEPENDS subjects/*)
list(FILTER subjects EXCLUDE REGEX "\\.[a-z]+$")
linstress_gather(linstress_subjects subjects FUNCTION MakeSubjects
  HEADER linstress/target.h TYPE std::vector<Target> SUFFIX Targets PATHS ${subjects}
  FIRST cf_tree)
foreach(folder IN LISTS subjects)
  get_filename_component(name "${folder}" NAME)
  linstress_unit(linstress_subjects ${name} "${folder}/*.cc")
  linstress_camel_case(name ${name})
  linstress_embed(linstress_subjects ${name}Files "${folder}/drawing.*")
endforeach()
linstress_export(subjects)
target_link_libraries(linstress_subjects PUBLIC linstress::harness
  PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

add_library(linstress_main STATIC)
linstress_unit(linstress_main commands cli/*_command*.cc cli/command_line.cc cli/compiler.cc
  cli/console.cc cli/programs.cc cli/reports/*.cc cli/target_flags.cc)
# It is a file of its own, so that a program with a main can do without it.
target_sources(linstress_main PRIVATE cli/main.cc)
linstress_unit(linstress_main flags cli/flags.cc cli/help_formats.cc)
linstress_export(main)
target_link_libraries(linstress_main
  PUBLIC linstress::harness
  PRIVATE linstress::subjects $<BUILD_INTERFACE:CLI11::CLI11>
    $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

add_executable(linstress cli/linstress.cc)
target_link_libraries(linstress PRIVATE linstress::main)
if(NOT PROJECT_IS_TOP_LEVEL)
  set_target_properties(linstress linstress_main linstress_subjects PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

add_library(linstress_gtest INTERFACE)
linstress_export(gtest cxx_std_20)
target_link_libraries(linstress_gtest INTERFACE
  linstress::harness $<TARGET_NAME_IF_EXISTS:GTest::gtest>)

# The compiler looks for it by the name `as`, so it has a folder to itself.
add_executable(linstress_assembler assembler/main.cc assembler/x86_64.cc)
add_executable(linstress::assembler ALIAS linstress_assembler)
linstress_own_code(linstress_assembler)
target_compile_options(linstress_assembler PRIVATE -O2 -fno-sanitize=all)
file(MD5 "${CMAKE_CURRENT_SOURCE_DIR}/assembler/x86_64.cc" digest)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS assembler/x86_64.cc)
set_target_properties(linstress_assembler PROPERTIES OUTPUT_NAME as EXPORT_NAME assembler
  RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/assembler"
  LINSTRESS_DIGEST ${digest} EXPORT_PROPERTIES LINSTRESS_DIGEST)

add_library(linstress_instrument STATIC
  runtime/instrument/accesses.cc runtime/instrument/annotations.cc runtime/instrument/atomics.cc
  runtime/instrument/assembly.cc
  runtime/instrument/formats.cc runtime/instrument/list_links.cc runtime/instrument/strings.cc
  runtime/instrument/thread_objects.cc runtime/instrument/tree_links.cc)
linstress_export(instrument)
target_include_directories(linstress_instrument PUBLIC ${policy_headers})
set_target_properties(linstress_instrument PROPERTIES
  POSITION_INDEPENDENT_CODE ON INTERPROCEDURAL_OPTIMIZATION OFF)
# So that whatever builds the program leaves all that is installed.
if(PROJECT_IS_TOP_LEVEL)
  add_dependencies(linstress linstress_instrument linstress_assembler)
endif()
target_compile_options(linstress_instrument PRIVATE -O2 -fno-sanitize=all
  $<$<CXX_COMPILER_ID:Clang>:-Wno-atomic-alignment>)
# Calls are bound at once, so that the race detector can see where each leads.
target_link_libraries(linstress_instrument
  PUBLIC Threads::Threads
  INTERFACE -Wl,--wrap=memcpy,--wrap=memmove,--wrap=memset -Wl,-z,now
    -Wl,--undefined=__tsan_init atomic ${CMAKE_DL_LIBS})
include(runtime/instrument/wrapped.cmake)

add_library(linstress_program STATIC cli/program_entry.cc)
linstress_own_code(linstress_program)
set_target_properties(linstress_program PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
target_compile_options(linstress_program PRIVATE -O2 -fno-sanitize=all)
target_link_libraries(linstress_program PRIVATE linstress::main)
if(PROJECT_IS_TOP_LEVEL)
  add_dependencies(linstress linstress_program)
else()
  set_target_properties(linstress_program PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
include(../scripts/cmake/compiler.cmake)

if(LINSTRESS_BUILD_TESTS)
  add_library(test_paths STATIC testing/paths.cc)
  linstress_own_code(test_paths)
  target_compile_definitions(test_paths PRIVATE LINSTRESS_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    LINSTRESS_BINARY_DIR="$<TARGET_FILE_DIR:linstress>")
endif()
# It takes many millions of steps, so it cannot be part of the unoptimized harness_test.
linstress_test(fairness_test SOURCES engine/threads/fairness_test.cc LINK linstress::harness)
linstress_test(harness_test
  LINK test_paths linstress::subjects nlohmann_json::nlohmann_json random_history)
if(TARGET harness_test)
  linstress_unit(harness_test runner_tests bodies/*/*_test.cc detectors/*_test.cc engine/*_test.cc explore/*_test.cc stress/*_test.cc)
  target_sources(harness_test PRIVATE assembler/x86_64.cc)
  linstress_unit(harness_test other_tests layout_test.cc assembler/*_test.cc campaign/*_test.cc cli/*_test.cc cli/reports/*_test.cc failure/*_test.cc failure/legacy/*_test.cc mutate/*_test.cc replay/*_test.cc
    subjects/*/*_test.cc target/*_test.cc tune/*_test.cc util/*_test.cc workload/*_test.cc)
  # These tests spend their time in the harness, and optimizing them takes longer.
  target_compile_options(harness_test PRIVATE -O0)
  add_library(hidden_library SHARED testing/hidden_library.cc)
  linstress_own_code(hidden_library)
  set_target_properties(hidden_library PROPERTIES CXX_VISIBILITY_PRESET hidden)
  target_link_options(hidden_library PRIVATE
    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/testing/hidden_library.map")
  if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    linstress_instrument(hidden_library)
  endif()
  add_executable(user_program testing/user_program.cc testing/policy_orders.cc
    testing/released/policy_targets.cc)
  linstress_own_code(user_program)
  target_link_libraries(user_program PRIVATE linstress::main hidden_library)
  add_dependencies(harness_test linstress user_program)
  if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    # No test reads where a variable is, and working that out is slow.
    set(lines_only $<$<CXX_COMPILER_ID:GNU>:-fno-var-tracking>)
    add_library(unseen_library STATIC testing/instrumented/unseen.cc)
    add_executable(instrumented_program testing/instrumented/engine_cases.cc
      testing/instrumented/batches.cc testing/instrumented/locked_sets.cc
      testing/instrumented/several_faults.cc testing/instrumented/free_form_cases.cc
      testing/instrumented/memory_cases.cc testing/instrumented/thread_cases.cc
      testing/released/instrumented_targets.cc)
    add_executable(reordered_program testing/instrumented/reordered.cc)
    add_executable(classics testing/instrumented/classics.cc)
    foreach(program instrumented_program reordered_program classics)
      linstress_own_code(${program})
      target_link_libraries(${program} PRIVATE linstress::main unseen_library)
      linstress_instrument(${program})
      target_compile_options(${program} PRIVATE ${lines_only})
      add_dependencies(harness_test ${program})
    endforeach()
    target_link_libraries(instrumented_program PRIVATE GTest::gtest)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
      add_library(opaque_library SHARED testing/opaque_library.cc)
      linstress_own_code(opaque_library)
      # What is seen must not depend on the optimizer.
      foreach(level 0 2 3)
        add_executable(ordinary_O${level})
        linstress_unit(ordinary_O${level} ordinary testing/ordinary/*.cc)
        linstress_own_code(ordinary_O${level})
        target_compile_options(ordinary_O${level} PRIVATE -O${level} ${lines_only})
        target_link_libraries(ordinary_O${level} PRIVATE
          linstress::main absl::synchronization opaque_library)
        linstress_instrument(ordinary_O${level})
      endforeach()
      linstress_test(ordinary_test LINK test_paths linstress::harness nlohmann_json::nlohmann_json)
      linstress_unit(ordinary_test ordinary_tests testing/ordinary/*_test.cc)
      target_compile_options(ordinary_test PRIVATE -O0)
      add_dependencies(ordinary_test ordinary_O0 ordinary_O2 ordinary_O3)
    endif()
    linstress_test(function_test SOURCES file_wait_test.cc function_test.cc LINK linstress::gtest)
    linstress_instrument(function_test)
    target_compile_options(function_test PRIVATE -O1 ${lines_only})
    # These are built as a user's Makefile would build them.
    foreach(program "cases;-std=c++11" "system;-std=c++11"
      "suite;$<TARGET_FILE:GTest::gtest_main>;$<TARGET_FILE:GTest::gtest>")
      list(POP_FRONT program name)
      set(source "${CMAKE_CURRENT_SOURCE_DIR}/testing/programs/${name}.cc")
      set(output "${PROJECT_BINARY_DIR}/whole_${name}")
      add_custom_command(OUTPUT "${output}"
        COMMAND "${CMAKE_COMMAND}" -E env "LINSTRESS_CXX=${CMAKE_CXX_COMPILER}"
          $<TARGET_FILE:linstress> c++ "${source}" ${program} -o "${output}"
        DEPENDS "${source}" linstress linstress_program linstress_instrument linstress_assembler)
      add_custom_target(build_whole_${name} DEPENDS "${output}")
      add_dependencies(harness_test build_whole_${name})
    endforeach()
    add_library(litmus_threads STATIC testing/instrumented/litmus_threads.cc
      testing/instrumented/script_threads.cc)
    linstress_own_code(litmus_threads)
    target_link_libraries(litmus_threads PUBLIC linstress::harness)
    linstress_instrument(litmus_threads)
    linstress_test(litmus_test LINK litmus_threads)
    linstress_unit(litmus_test litmus_tests branching_test.cc litmus_test.cc reduction_test.cc)
    add_library(oracle_interpreter STATIC testing/oracle/interpreter.cc)
    linstress_own_code(oracle_interpreter)
    target_link_libraries(oracle_interpreter PUBLIC linstress::harness)
    linstress_instrument(oracle_interpreter)
    linstress_test(oracle_test LINK oracle_interpreter)
    linstress_unit(oracle_test oracle_tests oracle_test.cc testing/oracle_runner.cc
      testing/oracle/graph.cc testing/oracle/machine.cc testing/oracle/program.cc)
  endif()
endif()
linstress_test(platform_test SOURCES platform/platform_test.cc LINK test_paths linstress::harness)
# Small, because the sanitizer presets build it too.
linstress_test(concurrent_test SOURCES concurrent_test.cc
  LINK test_paths linstress::subjects random_history)
linstress_benchmark(explore_benchmark SOURCES testing/explore_benchmark.cc
  LINK linstress::subjects nlohmann_json::nlohmann_json)
if(LINSTRESS_BUILD_BENCHMARKS)
  add_executable(policy_lazy_list testing/policy_lazy_list.cc)
  add_executable(instrumented_lazy_list ../docs/example/lazy_list.cc)
  add_executable(orders ../docs/example/orders.cc)
  add_executable(two_threads testing/two_threads.cc)
  foreach(program policy_lazy_list instrumented_lazy_list orders two_threads)
    target_link_libraries(${program} PRIVATE linstress::main)
  endforeach()
  linstress_instrument(instrumented_lazy_list)
  linstress_instrument(orders)
  linstress_instrument(two_threads)
endif()
linstress_benchmark(stress_benchmark SOURCES testing/stress_benchmark.cc
  LINK linstress::harness nlohmann_json::nlohmann_json)

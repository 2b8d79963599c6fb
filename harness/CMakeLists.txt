add_library(linstress_harness STATIC
  api/api.cc
  campaign/campaign.cc
  campaign/journal.cc
  campaign/plan.cc
  campaign/summary.cc
  campaign/summary_files.cc
  explore/executor.cc
  explore/explorer.cc
  explore/fiber.cc
  subjects/cf_tree/cf_state.cc
  subjects/cf_tree/cf_view.cc
  subjects/cf_tree/claims.cc
  explore/program.cc
  explore/programs.cc
  failure/recording.cc
  explore/sandbox.cc
  explore/shrink.cc
  explore/trace.cc
  explore/trials.cc
  failure/bundle.cc
  failure/failure.cc
  replay/pin.cc
  replay/replay.cc
  stress/board.cc
  stress/crash.cc
  stress/injector.cc
  stress/rounds.cc
  stress/runner.cc
  stress/watchdog.cc
  subjects/cf_tree/targets.cc
  target/registry.cc
  tune/laboratory.cc
  tune/search.cc
  tune/statistics.cc
  tune/tables.cc
  util/files.cc
  util/json.cc
  util/process.cc
  workload/built_in.cc
  workload/profile.cc
  workload/scenario.cc
  workload/workload.cc
)
linstress_export(harness)
linstress_embed(linstress_harness ScenarioFiles
  ../scenarios/*.json ../scenarios/profiles/*.json)
linstress_embed(linstress_harness TuneFiles tune/*.js)
set_source_files_properties(failure/bundle.cc PROPERTIES
  COMPILE_DEFINITIONS LINSTRESS_VERSION="${PROJECT_VERSION}")
target_link_libraries(linstress_harness
  PUBLIC linstress::cf_tree linstress::checker
  PRIVATE absl::cleanup absl::flat_hash_set absl::str_format absl::symbolize
    Boost::context $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

add_library(linstress_main STATIC
  cli/campaign_commands.cc
  cli/check_command.cc
  cli/console.cc
  cli/flags.cc
  cli/list_command.cc
  cli/main.cc
  cli/replay_command.cc
  cli/scenario_commands.cc
  cli/tune_command.cc
)
linstress_export(main)
target_link_libraries(linstress_main
  PUBLIC linstress::harness
  PRIVATE $<BUILD_INTERFACE:CLI11::CLI11>
    $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

add_executable(linstress cli/linstress.cc)
target_link_libraries(linstress PRIVATE linstress::main)
if(NOT PROJECT_IS_TOP_LEVEL)
  set_target_properties(linstress linstress_main PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

add_library(linstress_gtest INTERFACE)
linstress_export(gtest)
target_link_libraries(linstress_gtest INTERFACE
  linstress::harness $<TARGET_NAME_IF_EXISTS:GTest::gtest>)

# libbacktrace comes with GCC, in a folder whose headers Clang does not search.
file(GLOB gcc_headers /usr/lib/gcc/*/*/include)
find_file(LINSTRESS_BACKTRACE_HEADER backtrace.h
  HINTS ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES} ${gcc_headers})
if(LINSTRESS_BACKTRACE_HEADER)
  add_library(linstress_instrument STATIC runtime/instrumentation.cc runtime/site.cc)
  linstress_export(instrument)
  set_target_properties(linstress_instrument PROPERTIES POSITION_INDEPENDENT_CODE ON)
  # Always optimized: a call to an inline function could reach an instrumented
  # copy of it, which calls back.
  target_compile_options(linstress_instrument PRIVATE -O2 -fno-sanitize=all
    $<$<CXX_COMPILER_ID:Clang>:-Wno-atomic-alignment>)
  target_compile_definitions(linstress_instrument PRIVATE
    LINSTRESS_BACKTRACE_HEADER="${LINSTRESS_BACKTRACE_HEADER}")
  set(locks mutex_lock mutex_trylock mutex_unlock spin_lock spin_trylock spin_unlock
    rwlock_rdlock rwlock_wrlock rwlock_tryrdlock rwlock_trywrlock rwlock_unlock)
  list(TRANSFORM locks PREPEND "-Wl,--wrap=pthread_")
  target_link_libraries(linstress_instrument
    PUBLIC linstress::cf_tree
    INTERFACE ${locks} -Wl,--undefined=__tsan_init backtrace atomic ${CMAKE_DL_LIBS})
endif()

linstress_test(harness_test
  SOURCES
    campaign/campaign_test.cc
    cli/cli_test.cc
    explore/explorer_test.cc
    subjects/cf_tree/claims_test.cc
    replay/replay_test.cc
    stress/runner_test.cc
    tune/tune_test.cc
    workload/scenario_test.cc
  LINK linstress::harness nlohmann_json::nlohmann_json random_history)
if(TARGET harness_test)
  add_dependencies(harness_test linstress)
  target_compile_definitions(harness_test PRIVATE
    LINSTRESS_BINARY_DIR="$<TARGET_FILE_DIR:linstress>")
endif()
# Small, because the sanitizer presets build it too.
linstress_test(concurrent_test SOURCES concurrent_test.cc
  LINK linstress::harness random_history)
linstress_benchmark(explore_benchmark SOURCES explore/explore_benchmark.cc
  LINK linstress::harness nlohmann_json::nlohmann_json)

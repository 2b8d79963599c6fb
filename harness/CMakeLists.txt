add_library(linstress_harness STATIC)
linstress_unit(linstress_harness base
  runtime/host.cc runtime/site_name.cc util/*.cc workload/*.cc target/*.cc failure/*.cc stress/*.cc)
linstress_unit(linstress_harness loops
  explore/*.cc replay/*.cc tune/*.cc campaign/*.cc api/*.cc)
linstress_export(harness)
linstress_embed(linstress_harness ScenarioFiles
  ../scenarios/*.json ../scenarios/profiles/*.json)
linstress_embed(linstress_harness TuneFiles tune/*.js)
target_compile_definitions(linstress_harness PRIVATE LINSTRESS_VERSION="${PROJECT_VERSION}")
target_link_libraries(linstress_harness
  PUBLIC linstress::cf_tree linstress::checker
  PRIVATE absl::cleanup absl::flat_hash_set absl::str_format absl::symbolize
    Boost::context $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# For instrumented code, also in a library that is loaded later.
target_link_options(linstress_harness INTERFACE
  LINKER:--undefined=LinstressCurrentScheduler
  LINKER:--export-dynamic-symbol=LinstressCurrentScheduler)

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
linstress_unit(linstress_main commands cli/*_command*.cc cli/console.cc cli/main.cc)
linstress_unit(linstress_main flags cli/flags.cc)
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
  # So that whatever builds the program leaves all that is installed.
  if(PROJECT_IS_TOP_LEVEL)
    add_dependencies(linstress linstress_instrument)
  endif()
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

if(LINSTRESS_BUILD_TESTS)
  add_library(test_paths STATIC testing/paths.cc)
  linstress_own_code(test_paths)
  target_compile_definitions(test_paths PRIVATE LINSTRESS_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    LINSTRESS_BINARY_DIR="$<TARGET_FILE_DIR:linstress>")
endif()
linstress_test(harness_test
  LINK test_paths linstress::subjects nlohmann_json::nlohmann_json random_history)
if(TARGET harness_test)
  linstress_unit(harness_test runner_tests explore/*_test.cc stress/*_test.cc)
  linstress_unit(harness_test other_tests layout_test.cc campaign/*_test.cc cli/*_test.cc replay/*_test.cc
    subjects/*/*_test.cc target/*_test.cc tune/*_test.cc workload/*_test.cc)
  add_library(hidden_library SHARED testing/hidden_library.cc)
  linstress_own_code(hidden_library)
  set_target_properties(hidden_library PROPERTIES CXX_VISIBILITY_PRESET hidden)
  target_link_options(hidden_library PRIVATE
    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/testing/hidden_library.map")
  if(TARGET linstress_instrument AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    linstress_instrument(hidden_library)
  endif()
  add_executable(user_program testing/user_program.cc)
  linstress_own_code(user_program)
  target_link_libraries(user_program PRIVATE linstress::main hidden_library)
  add_dependencies(harness_test linstress user_program)
endif()
# Small, because the sanitizer presets build it too.
linstress_test(concurrent_test SOURCES concurrent_test.cc
  LINK test_paths linstress::subjects random_history)
linstress_benchmark(explore_benchmark SOURCES testing/explore_benchmark.cc
  LINK linstress::subjects nlohmann_json::nlohmann_json)
linstress_benchmark(stress_benchmark SOURCES testing/stress_benchmark.cc
  LINK linstress::harness nlohmann_json::nlohmann_json)

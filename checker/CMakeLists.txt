add_library(linstress_checker STATIC)
linstress_unit(linstress_checker formats history.cc formats/*.cc util/*.cc report/*.cc)
linstress_unit(linstress_checker search check.cc search/*.cc models/*.cc models/built_in/*.cc)
linstress_unit(linstress_checker monitors monitors/*.cc)
linstress_unit(linstress_checker extended extended/*.cc)
file(GLOB models CONFIGURE_DEPENDS models/built_in/*.cc)
linstress_gather(linstress_checker search FUNCTION MakeBuiltInModels
  HEADER checker/models/models.h TYPE ModelPointer SUFFIX Model PATHS ${models}
  FIRST set register cas_register kv map mutex queue stack counter
    priority_queue deque producer_queue bag semaphore multi_register)
# What links it is C++20, unless it has asked for C++17 by name.
linstress_export(checker "$<IF:$<STREQUAL:$<TARGET_PROPERTY:CXX_STANDARD>,17>,cxx_std_17,cxx_std_20>")
linstress_embed(linstress_checker PageFiles report/page/*)
target_link_libraries(linstress_checker
  PUBLIC $<BUILD_INTERFACE:linstress_abseil> $<INSTALL_INTERFACE:linstress::abseil> Threads::Threads
  PRIVATE Iconv::Iconv simdjson::simdjson ZLIB::ZLIB)

if(LINSTRESS_BUILD_TESTS OR LINSTRESS_BUILD_BENCHMARKS)
  add_library(random_history STATIC)
  linstress_unit(random_history oracles testing/*.cc)
  linstress_own_code(random_history)
  target_link_libraries(random_history PUBLIC linstress::checker)
endif()
linstress_test(checker_test LINK random_history)
if(TARGET checker_test)
  linstress_unit(checker_test checker_tests *_test.cc */*_test.cc)
endif()
linstress_benchmark(check_benchmark SOURCES check_benchmark.cc LINK random_history)
linstress_benchmark(monitors_benchmark SOURCES monitors/monitors_benchmark.cc LINK random_history)

function(linstress_fuzzer name prefix)
  if(LINSTRESS_BUILD_FUZZERS)
    add_executable(${name} formats/parser_fuzzer.cc)
    linstress_own_code(${name})
    target_compile_definitions(${name} PRIVATE LINSTRESS_FUZZ_PREFIX="${prefix}")
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    target_link_libraries(${name} PRIVATE linstress::checker)
  endif()
endfunction()

linstress_fuzzer(json_fuzzer "")
linstress_fuzzer(edn_fuzzer "\\073\\n")
linstress_fuzzer(log_fuzzer "INFO\\n")

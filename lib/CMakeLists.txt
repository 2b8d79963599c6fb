add_library(linstress_cf_tree INTERFACE)
linstress_export(cf_tree cxx_std_20)
target_link_libraries(linstress_cf_tree INTERFACE Threads::Threads)

linstress_test(lib_test SOURCES trees_test.cc LINK linstress::cf_tree)
linstress_benchmark(trees_benchmark SOURCES trees_benchmark.cc
  LINK linstress::cf_tree absl::btree cds)

// The test that the benchmarks explore, as a function and as a whole program.

#include <cstdlib>
#include <mutex>
#include <thread>

#ifndef WHOLE_PROGRAM
#include "linstress/test.h"
#endif

namespace {

void CountUnderALock() {
  std::mutex mutex;
  int count = 0;
  const auto add = [&] {
    const std::scoped_lock lock(mutex);
    ++count;
  };
  std::thread first(add);
  std::thread second(add);
  first.join();
  second.join();
  if (count != 2) std::abort();
}

}  // namespace

#ifdef WHOLE_PROGRAM
int main() { CountUnderALock(); }
#else
LINSTRESS_TEST("two-threads") { CountUnderALock(); }
#endif

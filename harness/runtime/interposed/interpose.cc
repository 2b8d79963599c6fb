#include "harness/runtime/interposed/interpose.h"

#include <cstring>

#include "harness/util/cache_misses.h"

namespace linstress {

void* LookUpReal(RealFunction& real) {
  const InRuntime runtime;
  const char* const name = real.name;
  void* function = dlsym(RTLD_NEXT, name);
  // Before glibc 2.36 that gives the oldest version, whose objects differ.
  if (std::strncmp(name, "pthread_cond_", std::strlen("pthread_cond_")) == 0 &&
      function == dlvsym(RTLD_NEXT, name, "GLIBC_2.2.5"))
    function = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
  __atomic_store_n(&real.address, function, __ATOMIC_RELAXED);
  NoteCacheMiss(
      [](const void* again) {
        FindReal(*static_cast<RealFunction*>(const_cast<void*>(again)));
      },
      &real);
  return function;
}

extern "C" void LinstressInterposes() {}

}  // namespace linstress

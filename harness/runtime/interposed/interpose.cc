#include "harness/runtime/interposed/interpose.h"

#include <cstring>

namespace linstress {

void* LookUpReal(const char* name) {
  const InRuntime runtime;
  void* function = dlsym(RTLD_NEXT, name);
  // Before glibc 2.36 that gives the oldest version, whose objects differ.
  if (std::strncmp(name, "pthread_cond_", std::strlen("pthread_cond_")) == 0 &&
      function == dlvsym(RTLD_NEXT, name, "GLIBC_2.2.5"))
    function = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
  return function;
}

extern "C" void LinstressInterposes() {}

}  // namespace linstress

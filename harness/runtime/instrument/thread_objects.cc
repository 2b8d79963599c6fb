// std::thread::join changes its object in libstdc++'s shared library, and only
// after the thread has ended.

#include <pthread.h>

#include "harness/runtime/instrument/library_call.h"

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming):
// the linker fixes these names.

extern "C" void __real__ZNSt6thread4joinEv(pthread_t* thread);

LINSTRESS_WRAPPER void __wrap__ZNSt6thread4joinEv(pthread_t* thread) {
  const linstress::instrument::WrappedCall call = LINSTRESS_WRAPPED_CALL;
  call.Reads(thread, sizeof(*thread));
  __real__ZNSt6thread4joinEv(thread);
  call.Writes(thread, sizeof(*thread));
}

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

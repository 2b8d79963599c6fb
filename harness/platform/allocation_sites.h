// Finds the line that asked for memory, when operator new or strdup stands
// between it and malloc. Unwinding the stack for each block would be too slow,
// so the size of each such frame is learnt once.
//
// Thread safety: only one thread may call this at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_ALLOCATION_SITES_H_
#define LINSTRESS_HARNESS_PLATFORM_ALLOCATION_SITES_H_

#include "harness/platform/code.h"

namespace linstress {

// A call that is still in progress.
struct CallSite {
  Code code;
  // This is the caller's stack pointer at the call.
  const void* stack;
};

#define LINSTRESS_CALL_SITE \
  (::linstress::CallSite{__builtin_return_address(0), __builtin_dwarf_cfa()})

// Returns the innermost return address that is in no such function.
Code AllocationSite(CallSite site);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ALLOCATION_SITES_H_

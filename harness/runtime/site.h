// Makes a yield site of a call from instrumented code, named by its source
// line.
//
// Thread safety: any thread may call these. Known sites are found without
// locks.

#ifndef LINSTRESS_HARNESS_RUNTIME_SITE_H_
#define LINSTRESS_HARNESS_RUNTIME_SITE_H_

#include "linstress/internal/scheduler.h"

namespace linstress::instrument {

// Before main, and so before any fork.
void Initialize();

// Does nothing unless this thread is in a target's operation, on real threads.
void Reach(void* return_address, internal::AccessKind kind,
           const volatile void* address);

// The instrumented calls that this thread is in. Unoptimized code does its
// atomics inside the standard library, and the site is then one of the callers.
void EnterFunction(void* return_address);
void LeaveFunction();

}  // namespace linstress::instrument

#endif  // LINSTRESS_HARNESS_RUNTIME_SITE_H_

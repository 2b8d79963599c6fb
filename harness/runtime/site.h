// Makes a yield site of a call from instrumented code on a real thread, named
// by its source line.
//
// Thread safety: any thread may call these. Known sites are found without
// locks.

#ifndef LINSTRESS_HARNESS_RUNTIME_SITE_H_
#define LINSTRESS_HARNESS_RUNTIME_SITE_H_

#include <cstddef>

#include "harness/platform/code.h"
#include "linstress/internal/scheduler.h"

namespace linstress::instrument {

// Before main, and so before any fork.
void Initialize();

// Returns whether this thread has a scheduler, and some instrumented function
// led here.
bool IsInTarget();
// Returns null if the thread has none.
internal::Scheduler* ThisThreadsScheduler();
// Returns whether Reach would make a site.
bool TakesSites();

// Until the end of its scope, nothing that this thread calls is a site.
class NoSites {
 public:
  NoSites();
  NoSites(const NoSites&) = delete;
  NoSites& operator=(const NoSites&) = delete;
  ~NoSites();

 private:
  const bool were_none_;
};

// Makes a site while the workers of a round run. At any time in the target, it
// reports a crash if the access is to poisoned memory.
void Reach(Code code, internal::AccessKind kind, const volatile void* address);
// This is Reach for a call that may rightly be given a dead address.
void ReachUnchecked(Code code, internal::AccessKind kind,
                    const volatile void* address);

// Returns true if the thread's scheduler keeps the block that the caller was to
// free. IsInTarget must be true.
bool KeepFreed(Code code, void* memory, size_t size);
// Returns whether KeepFreed would keep a block of this size.
bool WouldKeepFreed(size_t size);

// Before a thread is started with these: if instrumented code is starting it
// under `run`, changes them so that it has sites.
void AdoptThread(void* (*&routine)(void*), void*& argument);

// The instrumented calls that this thread is in. Unoptimized code does its
// atomics inside the standard library, and the site is then one of the callers.
void EnterFunction(Code caller);
void LeaveFunction();

}  // namespace linstress::instrument

#endif  // LINSTRESS_HARNESS_RUNTIME_SITE_H_

// Makes a yield site of a call from instrumented code on a real thread, named
// by its source line.
//
// Thread safety: any thread may call these. Known sites are found without
// locks.

#ifndef LINSTRESS_HARNESS_RUNTIME_SITE_H_
#define LINSTRESS_HARNESS_RUNTIME_SITE_H_

#include "harness/platform/code.h"
#include "linstress/internal/scheduler.h"

namespace linstress::instrument {

// Before main, and so before any fork.
void Initialize();

// Returns whether Reach would do anything.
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

// Does nothing unless this thread is in a target's operation, on real threads,
// and some instrumented function led here.
void Reach(Code code, internal::AccessKind kind, const volatile void* address);

// Before a thread is started with these: if instrumented code is starting it
// under `run`, changes them so that it has sites.
void AdoptThread(void* (*&routine)(void*), void*& argument);

// The instrumented calls that this thread is in. Unoptimized code does its
// atomics inside the standard library, and the site is then one of the callers.
void EnterFunction(Code caller);
void LeaveFunction();

}  // namespace linstress::instrument

#endif  // LINSTRESS_HARNESS_RUNTIME_SITE_H_

// Under `run`, a thread that instrumented code starts gets yield sites too.

#ifndef LINSTRESS_HARNESS_RUNTIME_GUEST_H_
#define LINSTRESS_HARNESS_RUNTIME_GUEST_H_

#include <cstddef>
#include <memory>

#include "linstress/internal/scheduler.h"

namespace linstress {

// A scheduler of a real thread that can make one for another.
class HostScheduler : public internal::Scheduler {
 public:
  // Only instrumented code reaches it, so TestSync's locks still know that
  // thread as an outsider.
  virtual std::unique_ptr<internal::Scheduler> MakeGuest() = 0;
  // Returns whether it wants a block of this size that instrumented code frees.
  virtual bool KeepsFreed(size_t size) const = 0;
  // Takes such a block, which is poisoned, and frees it later.
  virtual void KeepFreed(void* memory, size_t size) = 0;
  // Reports a crash such as a "double free", and does not return. `freed_at` is
  // empty if that line is not known.
  virtual void ReportMisuse(const char* what, const char* site,
                            const char* freed_at) = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_GUEST_H_

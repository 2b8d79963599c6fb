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
  // Offers a block that instrumented code frees. Returns true if the scheduler
  // has poisoned it, and will free it later.
  virtual bool KeepFreed(void* memory, size_t size) = 0;
  // Reports a crash, and does not return.
  virtual void DoubleFree(const Site& site) = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_GUEST_H_

// Under `run`, a thread that instrumented code starts gets yield sites too.

#ifndef LINSTRESS_HARNESS_RUNTIME_GUEST_H_
#define LINSTRESS_HARNESS_RUNTIME_GUEST_H_

#include <memory>

#include "linstress/internal/scheduler.h"

namespace linstress {

// A scheduler of a real thread that can make one for another.
class HostScheduler : public internal::Scheduler {
 public:
  // Only instrumented code reaches it, so TestSync's locks still know that
  // thread as an outsider.
  virtual std::unique_ptr<internal::Scheduler> MakeGuest() = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_GUEST_H_

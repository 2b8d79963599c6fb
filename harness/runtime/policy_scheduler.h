// Turns the calls of TestSync into events. Its author chose each site, so other
// threads may run at every one, whether or not its memory is shared.

#ifndef LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_
#define LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_

#include <cstdint>
#include <utility>

#include "harness/runtime/runtime.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class PolicyScheduler final : private internal::Performer,
                              public internal::Scheduler {
 public:
  // `exclusive` says that no real thread runs beside the engine's.
  PolicyScheduler(Runtime& runtime, bool exclusive)
      : runtime_(runtime), exclusive_(exclusive) {
    set_performer(this);
  }

  // Returns the runtime whose thread the caller is, even outside the target's
  // code, or null.
  static Runtime* CurrentRuntime() {
    auto* self = static_cast<PolicyScheduler*>(internal::CurrentPerformer());
    return self != nullptr ? &self->runtime_ : nullptr;
  }

  void Before(const internal::Access& access) override;
  uint32_t Choose(uint32_t count) override;
  void UseAfterFree(const internal::Access& access) override;

 private:
  internal::Bits Perform(const internal::AtomicRequest& request,
                         const internal::SchedulerProbe& probe) override;
  bool Perform(const internal::Access& access,
               internal::OwnedMutex& mutex) override;
  void Fence(const internal::Access& access, std::memory_order order) override;
  void Await(const internal::Access& access) override;
  void Notify(const internal::Access& access, bool all) override;
  bool SeesPeeks() const override;
  void* New(size_t size, size_t alignment) override;
  void Delete(void* memory) override;

  internal::Bits PerformAsEvent(const internal::AtomicRequest& request,
                                const internal::SchedulerProbe& probe,
                                Code caller);

  Runtime& runtime_;
  const bool exclusive_;
  // The last atomic access read an older store.
  bool read_stale_ = false;
  // These are the value that it read, and its size.
  std::pair<__uint128_t, size_t> last_read_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_

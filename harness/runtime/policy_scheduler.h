// What TestSync calls under the controlled scheduler. Each of its accesses is a
// step, whether or not its memory is shared.

#ifndef LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_
#define LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_

#include <cstdint>

#include "harness/engine/memory/modelled_memory.h"
#include "harness/engine/threads/modelled_threads.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class PolicyScheduler final : private internal::Performer,
                              public internal::Scheduler {
 public:
  PolicyScheduler(Dispatcher& dispatcher, ModelledMemory& memory,
                  ModelledThreads& threads)
      : dispatcher_(dispatcher), memory_(memory), threads_(threads) {
    set_performer(this);
  }

  // The one that the calling thread is under, or null.
  static PolicyScheduler* Current() {
    return static_cast<PolicyScheduler*>(internal::CurrentPerformer());
  }
  ModelledThreads& threads() { return threads_; }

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
  void* New(size_t size, size_t alignment) override;
  void Delete(void* memory) override;

  // Takes or lets go of a lock that an edit ignores, if this is one.
  bool Pretend(const internal::Access& access,
               const internal::OwnedMutex& mutex);

  Dispatcher& dispatcher_;
  ModelledMemory& memory_;
  ModelledThreads& threads_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_POLICY_SCHEDULER_H_

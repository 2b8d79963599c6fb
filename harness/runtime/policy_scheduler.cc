#include "harness/runtime/policy_scheduler.h"

#include <climits>

namespace linstress {

void PolicyScheduler::Before(const internal::Access& access) {
  const InRuntime runtime;
  memory_.NoteSeen();
  dispatcher_.Step(access, {});
  dispatcher_.Made(access, {});
}

uint32_t PolicyScheduler::Choose(uint32_t count) {
  const InRuntime runtime;
  return dispatcher_.Choose(count);
}

void PolicyScheduler::UseAfterFree(const internal::Access& access) {
  const InRuntime runtime;
  memory_.ReportUseAfterFree(access);
}

internal::Bits PolicyScheduler::Perform(const internal::AtomicRequest& request,
                                        const internal::SchedulerProbe& probe) {
  const InRuntime runtime;
  memory_.NoteSeen();
  if (memory_.unwatched() && probe.alive())
    return memory_.MakeUnwatched(request);
  return memory_.StepAndMake(request, __builtin_return_address(0),
                             [&](const internal::Access& access) {
                               dispatcher_.Step(access, {});
                               if (!probe.alive())
                                 memory_.ReportUseAfterFree(access);
                             });
}

bool PolicyScheduler::Perform(const internal::Access& access,
                              internal::OwnedMutex& mutex) {
  const InRuntime runtime;
  memory_.NoteSeen();
  if (Pretend(access, mutex)) {
    dispatcher_.Step(access, {});
    dispatcher_.Made(access, internal::AccessValue::Of(true));
    return true;
  }
  const bool waits = access.kind == internal::AccessKind::kLock;
  if (waits && !(dispatcher_.alone() && mutex.holder() < 0))
    dispatcher_.StepWhen(access, {Dispatcher::Need::Of::kPolicyMutex}, {});
  else
    dispatcher_.Step(access, {});
  if (!mutex.probe().alive()) memory_.ReportUseAfterFree(access);

  const int thread = dispatcher_.thread();
  if (access.kind == internal::AccessKind::kUnlock) {
    mutex.Release();
    memory_.Release(&mutex);
    dispatcher_.Made(access, {});
    return true;
  }
  constexpr int kNobody = internal::OwnedMutex::kNobody;
  bool taken =
      (memory_.exclusive() ? mutex.holder() : mutex.TakeFor(thread)) == kNobody;
  for (unsigned tries = 0; waits && !taken; ++tries) {
    internal::BackOff(tries);
    taken = mutex.TakeFor(thread) == kNobody;
  }
  if (taken) mutex.GiveTo(thread);
  if (taken) memory_.Acquire(&mutex);
  dispatcher_.Made(access, waits ? internal::AccessValue()
                                 : internal::AccessValue::Of(taken));
  return taken;
}

bool PolicyScheduler::Pretend(const internal::Access& access,
                              const internal::OwnedMutex& mutex) {
  Locks& locks = dispatcher_.locks();
  if (access.kind == internal::AccessKind::kUnlock)
    return mutex.holder() != dispatcher_.thread() &&
           locks.Release(&mutex, dispatcher_.thread()).has_value();
  if (!memory_.IgnoresLock(access)) return false;
  locks.Take(&mutex, dispatcher_.thread(), Locks::Mode::kPretended);
  return true;
}

void PolicyScheduler::Fence(const internal::Access& access,
                            std::memory_order order) {
  Before(access);
  const InRuntime runtime;
  memory_.Fence(access, order);
}

void PolicyScheduler::Await(const internal::Access& access) {
  const InRuntime runtime;
  // The store that its load missed may have been notified of already.
  if (!dispatcher_.alone() && dispatcher_.schedule().steps.back().age != 0)
    return memory_.EnterKernel();
  threads_.Await(access, ThreadRuntime::kNever);
}

void PolicyScheduler::Notify(const internal::Access& access, bool all) {
  Before(access);
  const InRuntime runtime;
  threads_.Wake(access.address, all ? INT_MAX : 1);
}

void* PolicyScheduler::New(size_t size, size_t alignment) {
  const InRuntime runtime;
  return memory_.AllocateBlock(size, alignment);
}

// What was made outside the scheduler is kept, so that it stays poisoned.
void PolicyScheduler::Delete(void* memory) {
  const InRuntime runtime;
  if (Heap::Owns(memory)) memory_.Free(memory, __builtin_return_address(0));
}

}  // namespace linstress

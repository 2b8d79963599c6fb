// What an execution does with locks, waits, notifications and annotations.

#include "harness/engine/steps.h"
#include "harness/platform/modules.h"
#include "harness/util/fixed_memory.h"
#include "harness/util/own_files.h"

namespace linstress {
namespace {

// Readers are ordered only with writers, so they release at the next byte.
const void* ReadersOf(const void* lock) {
  return static_cast<const char*>(lock) + 1;
}

// An annotation releases here, where no relaxed store to the word can undo it.
const void* TwinOf(const void* address) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(address) |
                                       uintptr_t{1} << 62);
}

constexpr const char* kOnDeadStack =
    "use of a lock or a condition variable whose function has returned";

// Returns what is wrong with destroying the event's object now, or null. The
// main thread destroys a structure, which may itself be a lock that is held.
const char* ObjectionToDestroying(const Event& event,
                                  const Scheduler& scheduler) {
  for (const int holder : scheduler.locks().Holders(event.object)) {
    if (holder != kMainThread && Contains(scheduler.live(), holder))
      return "destruction of a lock that is held";
  }
  return scheduler.Waiters(event.object).empty()
             ? nullptr
             : "destruction of what another thread waits on";
}

}  // namespace

void Execution::Lock(Event& event) {
  const bool tries = event.kind == EventKind::kTryLock;
  Locks& locks = scheduler_.locks();
  if (tries && event.deadline == kAtOnce) {
    Step(event);
    event.failed = !locks.Admits(event.object, event.mode);
  } else {
    const bool queues = event.mode == LockMode::kQueued;
    if (queues) {
      graph_.StopAt("a lock that prefers writers", &event);
      locks.Take(event.object, event.thread, LockMode::kQueued);
      event.mode = LockMode::kExclusive;
    }
    StepWhenEnabled(event, tries && clock_.CanReach(event.deadline));
    if (queues) locks.Dequeue(event.thread);
  }
  if (InGraph()) SynchronizeInGraph(event);
  if (tracks_accesses_ && sources().extended) PublishNotice(event);
  if (event.failed) return;
  locks.Take(event.object, event.thread, event.mode);
  if (!tracks_accesses_ || event.mode == LockMode::kIgnored) return;
  memory_.Acquire(event.thread, event.object);
  if (event.mode != LockMode::kShared)
    memory_.Acquire(event.thread, ReadersOf(event.object));
}

void Execution::Unlock(Event& event) {
  Step(event);
  if (InGraph()) SynchronizeInGraph(event);
  event.mode = scheduler_.locks().Release(event.object, event.thread);
  if (!tracks_accesses_ || event.mode == LockMode::kIgnored) return;
  memory_.Release(event.thread, event.mode == LockMode::kShared
                                    ? ReadersOf(event.object)
                                    : event.object);
}

static bool IsSharedWithAChild(const Event& wait) {
  return wait.object != nullptr && !Heap::Owns(wait.object) &&
         !IsOnFixedStack(reinterpret_cast<uintptr_t>(wait.object)) &&
         LoadedModuleAt(wait.object) == nullptr && HasHadChild() &&
         IsInSharedMapping(wait.object);
}

void Execution::Wait(Event& event) {
  CheckAlive(event);
  if (event.checks_stack && scheduler_.IsOnDeadStack(event))
    Fault(MisuseAt(event, kOnDeadStack));
  if (!commuting()) graph_.Stop();
  // To wake later for no reason is to wake now, and not be picked until then.
  if (event.spurious_outcomes != 0 && scheduler_.TrySpurious(event))
    return Step(event);
  if (scheduler_.free_form() && IsSharedWithAChild(event))
    Refuse("a wait on memory that another process shares", event.code);
  // Even the longest sleep ends.
  const bool sleeps = event.object == nullptr && event.deadline != kNever;
  const bool timed = sleeps || clock_.CanReach(event.deadline);
  if (InGraph() && (event.object != nullptr || event.awaits_files))
    graph_.BeginWait(event, timed && scheduler_.IsShortTimeout(event));
  StepWhenEnabled(event, timed);
  if (InGraph()) SynchronizeInGraph(event);
  // A thread that has waited in the kernel misses no earlier store.
  if (weak_) views().CatchUp(event.thread);
}

void Execution::Notify(Event& event) {
  Step(event);
  if (InGraph()) SynchronizeInGraph(event);
  std::vector<int> waiters = scheduler_.Waiters(event.object);
  int woken = 0;
  for (; !waiters.empty() && woken < event.count; ++woken) {
    uint32_t index = 0;
    if (std::ssize(waiters) > event.count - woken) {
      index = scheduler_.Ask(Choice::Kind::kWaiter, waiters.size());
      scheduler_.log().Add(Choice::Kind::kWaiter, index);
    }
    scheduler_.Wake(waiters[index]);
    if (keeps_views_ && Releases(event.order))
      views().Order(event.thread, waiters[index]);
    if (InGraph()) graph_.Wake(event.thread, waiters[index], event.order);
    waiters.erase(waiters.begin() + index);
  }
  event.count = woken;
}

void Execution::Synchronize(Event& event) {
  using enum EventKind;
  if (event.text != nullptr && CallStacks::IsRoot(event.stack)) {
    event.site = event.text;
  } else if (event.switching != Switching::kIfBlocked) {
    ++events_[event.thread];
  }
  if (event.switching != Switching::kIfBlocked)
    plain_run_from_ = plain_accesses();
  // A notification may be part of a step at the same object.
  if (commuting() && event.kind >= kKernelRead && event.kind <= kNotify &&
      (event.kind != kNotify || !InGraph() ||
       !graph_.IsAt(event.thread, event.object)))
    event.switching = Switching::kAlways;
  if (commuting() && InGraph() &&
      (event.kind == kWait || event.kind == kTryLock || event.kind == kJoin)) {
    clock_.AssumeReading(
        event.thread,
        causal_time_.At(graph_.PastOf(graph_.LaneOf(event.thread))));
  }
  switch (event.kind) {
    case kLock:
    case kTryLock:
      Lock(event);
      break;
    case kUnlock:
      Unlock(event);
      break;
    case kWait:
      Wait(event);
      break;
    case kNotify:
      Notify(event);
      break;
    case kStart:
      Step(event);
      if (InGraph()) SynchronizeInGraph(event);
      Spawn(event);
      break;
    case kJoin:
      Join(event);
      break;
    default:
      // The kernel has a full barrier before it looks at a futex.
      if (event.kind == kKernelRead && event.size != 0 && commuting() &&
          InGraph())
        FenceBefore(event);
      Step(event);
      if (event.kind == kKernelRead && event.size != 0)
        event.read = ValueIn(event);
      if (InGraph()) SynchronizeInGraph(event);
      if (event.kind == kFence && tracks_accesses_)
        views().Fence(event.thread, event.order);
      if (event.kind == kKernelRead && weak_) views().CatchUp(event.thread);
      if (event.spurious_outcomes != 0 && event.is_step)
        scheduler_.TrySpurious(event);
  }
  if (commuting() && event.failed && InGraph() &&
      (event.kind == kWait || event.kind == kTryLock) &&
      event.deadline != kAtOnce)
    NoteCausalTime(std::min(event.deadline, clock_.Peek()));
  if (event.checks_stack && event.kind != kWait &&
      scheduler_.IsOnDeadStack(event)) [[unlikely]]
    Fault(MisuseAt(event, kOnDeadStack));
  Publish(event);
}

void Execution::Annotate(Event& event) {
  PublishNotice(event);
  if (event.kind == EventKind::kBarrier && concurrent())
    graph_.StopAt("membarrier", &event);
  if (!commuting() &&
      (event.kind == EventKind::kAcquire || event.kind == EventKind::kRelease))
    graph_.Stop();
  if (event.kind == EventKind::kDestroy) {
    OrderUsesOf(event.object, event.text, event.code);
    if (CallStacks::IsRoot(event.stack)) event.site = event.text;
    CheckAlive(event);
    if (const char* objection = ObjectionToDestroying(event, scheduler_))
      Fault(MisuseAt(event, objection));
    return scheduler_.locks().Forget(event.object, 1);
  }
  const bool renews =
      event.kind == EventKind::kNewMemory || event.kind == EventKind::kUnmap;
  if (renews) scheduler_.locks().Forget(event.object, event.size);
  if (!tracks_accesses_) return;
  if (event.kind == EventKind::kAcquire) {
    memory_.Acquire(event.thread, TwinOf(event.object));
  } else if (event.kind == EventKind::kRelease) {
    // The compiler tests the guard of a static by an acquire load.
    memory_.Release(event.thread, event.object);
    memory_.Release(event.thread, TwinOf(event.object));
  } else if (event.kind == EventKind::kBarrier) {
    views().OrderAll();
  } else if (renews && weak_) {
    memory_.Overwrite(event.object, event.size);
  }
}

}  // namespace linstress

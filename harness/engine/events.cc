// What an execution does with each kind of event. It waits for the thread's
// turn, performs the event, and then tells the observers and the detectors.

#include <cstdlib>

#include "harness/engine/execution.h"
#include "harness/runtime/machine_hooks.h"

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

bool HasWeakOrder(const Event& event) {
  return event.order != std::memory_order_seq_cst ||
         (event.operation == internal::AtomicOperation::kCompareExchange &&
          event.failure_order != std::memory_order_seq_cst);
}

// Assembly may load a whole word of which only a part is in its block.
bool MayStray(const Event& event) {
  return event.may_dangle || (event.native && event.kind == EventKind::kLoad &&
                              !Heap::Forbids(event.object, 1));
}

Event MisuseAt(const Event& event, const char* text) {
  Event misuse(EventKind::kMisuse, event.object, 0, event.code);
  misuse.site = event.site;
  misuse.thread = event.thread;
  misuse.stack = event.stack;
  misuse.text = text;
  return misuse;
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

[[gnu::always_inline]] inline void Execution::CheckAlive(const Event& event) {
  if ((event.probe != nullptr && !event.probe->alive()) ||
      (Heap::Forbids(event.object, event.size) && !MayStray(event)))
      [[unlikely]] {
    for (Detector* detector : detectors_) detector->OnDanglingAccess(event);
  }
}

[[gnu::always_inline]] inline void Execution::AfterTurn(const Event& event) {
  if (step_observer_ != nullptr && event.is_step)
    step_observer_->BeforeStep(event);
  // A waiter does not touch its object again, so that may be freed once it has
  // been notified.
  if (event.kind != EventKind::kWait) CheckAlive(event);
}

[[gnu::always_inline]] inline void Execution::Step(Event& event) {
  scheduler_.Step(event);
  AfterTurn(event);
}

void Execution::StepWhenEnabled(Event& event, bool timed) {
  event.failed = !scheduler_.StepWhenEnabled(event, timed);
  if (event.failed) clock_.AdvanceTo(event.deadline);
  AfterTurn(event);
}

[[gnu::always_inline]] inline void Execution::Publish(const Event& event) {
  for (EventObserver* observer : observers_) observer->OnEvent(event);
  if (!tracks_accesses_) return;
  for (Detector* detector : want_synchronization_) detector->OnEvent(event);
}

void Execution::PublishNotice(const Event& event) {
  for (Detector* detector : want_notices_) detector->OnNotice(event);
}

void Execution::Fault(const Event& event) {
  for (Detector* detector : detectors_) detector->OnFault(event);
  // Some detector must have ended the execution.
  std::abort();
}

[[gnu::always_inline]] inline void Execution::PlainAccess(Event& event) {
  if (plain_accesses() - plain_run_from_ > kPlainRun) [[unlikely]]
    BreakPlainRun(event);
  if (setting_.raced != nullptr) [[unlikely]]
    StepIfRaced(event);
  CheckAlive(event);
  if (!tracks_accesses_)
    return SkipPlainEventsUntil(plain_run_from_ + kPlainRun + 1);
  if (weak_ && event.kind == EventKind::kWrite)
    memory_.Overwrite(event.object, event.size);
  for (Detector* detector : want_plain_accesses_)
    detector->OnPlainAccess(event);
}

[[gnu::noinline]] void Execution::BreakPlainRun(const Event& event) {
  if (++plain_runs_ > kMostPlainRuns)
    OnStall(Stall::kTooManyPlainAccesses, &event);
  // Its site is the same each time, so that the thread is seen to go round.
  Event point(EventKind::kSwitchPoint, nullptr, 0, nullptr);
  point.site = "plain accesses";
  point.thread = event.thread;
  plain_run_from_ = plain_accesses();
  Step(point);
  Publish(point);
}

[[gnu::noinline]] void Execution::StepIfRaced(Event& event) {
  if (!concurrent() || !setting_.raced->Has(event.code)) return;
  ++events_[event.thread];
  plain_run_from_ = plain_accesses();
  Step(event);
  for (EventObserver* observer : observers_) observer->OnEvent(event);
}

[[gnu::always_inline]] inline void Execution::AtomicAccess(Event& event) {
  if (event.may_be_weak && concurrent()) [[unlikely]]
    PublishNotice(event);
  events_[event.thread] += event.switching != Switching::kIfBlocked ? 1 : 0;
  plain_run_from_ = plain_accesses();
  Step(event);
  scheduler_.summary().has_weak_orders |= concurrent() && HasWeakOrder(event);
  if (weak_ && event.is_step && TryStaleRead(event)) {
    access_time_ = views().Now(event.thread);
  } else {
    if (event.spurious_outcomes != 0 && event.is_step &&
        ValueIn(event) == event.expected && scheduler_.TrySpurious(event)) {
      event.read = event.value = event.expected;
      event.failed = true;
    } else {
      Apply(event, exclusive_);
    }
    if (tracks_accesses_) access_time_ = memory_.Record(event, steps());
  }
  Publish(event);
}

bool Execution::TryStaleRead(Event& event) {
  const uint32_t older = concurrent() ? memory_.CountOlder(event) : 0;
  if (older == 0 || !scheduler_.asks_strategy()) return false;
  for (Detector* detector : detectors_) {
    if (!detector->AllowsStaleRead(event)) return false;
  }
  ++scheduler_.summary().stale_chances;
  const uint32_t age = scheduler_.Ask(Choice::Kind::kStore, older + 1);
  if (age == 0 || !memory_.ReadOlder(event, age)) return false;
  scheduler_.log().Add(Choice::Kind::kStore, age);
  return true;
}

[[gnu::noinline]] void Execution::NativeAccess(Event& event) {
  if (event.kind == EventKind::kFence) return Synchronize(event);
  if (event.kind != EventKind::kLoad) Heap::NoteWrite(event.object, event.size);
  ++events_[event.thread];
  plain_run_from_ = plain_accesses();
  Step(event);
  scheduler_.summary().has_weak_orders |=
      concurrent() && event.kind == EventKind::kLoad;
  if (!tracks_accesses_ && observers_.empty()) return;
  const __uint128_t last = event.read = event.value = ValueIn(event);
  event.failed =
      event.operation == internal::AtomicOperation::kCompareExchange &&
      last != event.expected;
  if (event.kind != EventKind::kLoad) {
    unfinished_ = event;
  } else if (weak_ && event.is_step && TryStaleRead(event)) {
    access_time_ = views().Now(event.thread);
    Publish(event);
    PutValue(event, event.read);
    unfinished_.emplace(event).value = last;
  } else {
    RecordNativeAccess(event);
  }
}

// A locked instruction is a fence on both sides.
void Execution::RecordNativeAccess(Event& event) {
  const bool fences =
      weak_ && tracks_accesses_ && event.kind == EventKind::kUpdate;
  if (fences) views().Fence(event.thread, std::memory_order_seq_cst);
  if (tracks_accesses_) access_time_ = memory_.Record(event, steps());
  if (tracks_accesses_ && event.kind == EventKind::kUpdate)
    views().Fence(event.thread, std::memory_order_seq_cst);
  Publish(event);
}

// Other threads may run before a call of opaque code, since it may be a whole
// operation on what they share.
void Execution::Call(Event& event) {
  if (event.callee >= Callee::kOpaque)
    stacks_.NoteOpaqueCall(event.thread, event.object, event.code);
  if (!concurrent()) return;
  if (event.callee >= Callee::kOpaque && sources().extended) {
    event.switching = Switching::kAlways;
    plain_run_from_ = plain_accesses();
    Step(event);
    for (EventObserver* observer : observers_) observer->OnEvent(event);
  }
  PublishNotice(event);
}

[[gnu::noinline]] void Execution::CrossIntoOpaqueCode(Code code) {
  FinishNativeAccess();
  BeforeOpaqueCode(sources());
  Event event(EventKind::kCall, nullptr, 0, code);
  event.thread = static_cast<int16_t>(thread());
  event.callee = Callee::kOpaque;
  if (concurrent()) PublishNotice(event);
}

void Execution::Lock(Event& event) {
  const bool tries = event.kind == EventKind::kTryLock;
  Locks& locks = scheduler_.locks();
  if (tries && event.deadline == kAtOnce) {
    Step(event);
    event.failed = !locks.Admits(event.object, event.mode);
  } else {
    const bool queues = event.mode == LockMode::kQueued;
    if (queues) {
      locks.Take(event.object, event.thread, LockMode::kQueued);
      event.mode = LockMode::kExclusive;
    }
    StepWhenEnabled(event, tries && clock_.CanReach(event.deadline));
    if (queues) locks.Dequeue(event.thread);
  }
  if (event.failed) return;
  locks.Take(event.object, event.thread, event.mode);
  if (!tracks_accesses_ || event.mode == LockMode::kIgnored) return;
  memory_.Acquire(event.thread, event.object);
  if (event.mode != LockMode::kShared)
    memory_.Acquire(event.thread, ReadersOf(event.object));
}

void Execution::Unlock(Event& event) {
  Step(event);
  event.mode = scheduler_.locks().Release(event.object, event.thread);
  if (!tracks_accesses_ || event.mode == LockMode::kIgnored) return;
  memory_.Release(event.thread, event.mode == LockMode::kShared
                                    ? ReadersOf(event.object)
                                    : event.object);
}

void Execution::Wait(Event& event) {
  CheckAlive(event);
  if (event.checks_stack && scheduler_.IsOnDeadStack(event))
    Fault(MisuseAt(event, kOnDeadStack));
  // To wake later for no reason is to wake now, and not be picked until then.
  if (event.spurious_outcomes != 0 && scheduler_.TrySpurious(event))
    return Step(event);
  // Even the longest sleep ends.
  const bool sleeps = event.object == nullptr && event.deadline != kNever;
  StepWhenEnabled(event, sleeps || clock_.CanReach(event.deadline));
  // A thread that has waited in the kernel misses no earlier store.
  if (weak_) views().CatchUp(event.thread);
}

void Execution::Notify(Event& event) {
  Step(event);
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
      Spawn(event);
      break;
    case kJoin:
      Join(event);
      break;
    default:
      Step(event);
      if (event.kind == kFence && tracks_accesses_)
        views().Fence(event.thread, event.order);
      if (event.kind == kKernelRead && weak_) views().CatchUp(event.thread);
      if (event.spurious_outcomes != 0 && event.is_step)
        scheduler_.TrySpurious(event);
  }
  if (event.checks_stack && event.kind != kWait &&
      scheduler_.IsOnDeadStack(event)) [[unlikely]]
    Fault(MisuseAt(event, kOnDeadStack));
  Publish(event);
}

void Execution::Annotate(Event& event) {
  PublishNotice(event);
  if (event.kind == EventKind::kDestroy) {
    if (CallStacks::IsRoot(event.stack)) event.site = event.text;
    CheckAlive(event);
    if (const char* objection = ObjectionToDestroying(event, scheduler_))
      Fault(MisuseAt(event, objection));
    return scheduler_.locks().Forget(event.object, 1);
  }
  if (event.kind == EventKind::kNewMemory)
    scheduler_.locks().Forget(event.object, event.size);
  if (!tracks_accesses_) return;
  if (event.kind == EventKind::kAcquire) {
    memory_.Acquire(event.thread, TwinOf(event.object));
  } else if (event.kind == EventKind::kRelease) {
    // The compiler tests the guard of a static by an acquire load.
    memory_.Release(event.thread, event.object);
    memory_.Release(event.thread, TwinOf(event.object));
  } else if (event.kind == EventKind::kBarrier) {
    views().OrderAll();
  } else if (event.kind == EventKind::kNewMemory && weak_) {
    memory_.Overwrite(event.object, event.size);
  }
}

void Execution::Free(Event& event) {
  Heap::Block* block = heap_.Find(event.object);
  if (block == nullptr || block->memory != event.object || block->freed)
    Fault(event);
  event.size = block->size;
  PublishNotice(event);
  if (weak_ && tracks_accesses_) memory_.Overwrite(event.object, event.size);
  scheduler_.locks().Forget(event.object, event.size);
  block->freeing = {heap_.execution(), event.thread, steps(), event.code,
                    event.stack};
  heap_.Free(*block, /*reusable=*/true);
}

void Execution::Refuse(const char* what, Code code) {
  Event event(EventKind::kUnmodelled, nullptr, 0, code);
  event.text = what;
  Perform(event);
}

void Execution::Dispatch(Event& event) {
  using enum EventKind;
  if (event.kind <= kUpdate) return AtomicAccess(event);
  if (event.kind == kCall) return Call(event);
  if (event.kind <= kJoin) return Synchronize(event);
  if (event.kind == kDetach) return Detach(event);
  if (event.kind == kFree) return Free(event);
  if (event.kind <= kNewMemory) return Annotate(event);
  Fault(event);
}

[[gnu::noinline]] void Execution::FinishUnfinished() {
  Event event = *std::exchange(unfinished_, std::nullopt);
  if (!event.stale) {
    event.value = ValueIn(event);
    RecordNativeAccess(event);
  } else if (ValueIn(event) == event.read) {
    PutValue(event, event.value);
  }
}

void Runtime::FinishNativeAccess() {
  auto& self = static_cast<Execution&>(*this);
  if (self.unfinished_) [[unlikely]]
    self.FinishUnfinished();
}

void Runtime::Perform(Event& event) {
  auto& self = static_cast<Execution&>(*this);
  FinishNativeAccess();
  const int running = self.thread();
  event.thread = static_cast<int16_t>(running);
  event.stack = self.stacks_.Of(running);
  if (event.kind <= EventKind::kWrite) return self.PlainAccess(event);
  event.stack = self.stacks_.Of(running, event.code);
  if (event.native) [[unlikely]]
    return self.NativeAccess(event);
  self.rewriter_ != nullptr ? self.rewriter_->Rewrite(event)
                            : self.Dispatch(event);
}

[[gnu::flatten]] bool Runtime::SkipsAtomicEvent() {
  auto& self = static_cast<Execution&>(*this);
  if (self.concurrent() || !self.options_.fast_paths ||
      !self.observers_.empty() || !self.scheduler_.CountIfEarly())
    return false;
  ++self.events_[self.thread()];
  self.plain_run_from_ = plain_accesses();
  return true;
}

void Runtime::PerformAtomic(Event& event) {
  auto& self = static_cast<Execution&>(*this);
  if (self.concurrent() || Heap::MayForbid(event.object, event.size) ||
      !SkipsAtomicEvent())
    return Perform(event);
  Apply(event, self.exclusive_);
}

void Runtime::Enter(Code function, Code caller) {
  auto& self = static_cast<Execution&>(*this);
  if (self.stacks_.Enter(self.thread(), function, caller).is_callback)
      [[unlikely]]
    self.CrossIntoOpaqueCode(caller);
}

void Runtime::Leave() {
  auto& self = static_cast<Execution&>(*this);
  const CallStacks::Call& call = self.stacks_.Leave(self.thread());
  if (call.is_callback) [[unlikely]]
    self.CrossIntoOpaqueCode(call.caller);
}

}  // namespace linstress

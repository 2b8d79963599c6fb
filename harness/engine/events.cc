// What an execution does with each kind of event. It waits for the thread's
// turn, performs the event, and then tells the observers and the detectors.
// This file has the way in, the compiler's accesses and frees.

#include <cstdlib>

#include "harness/engine/steps.h"

namespace linstress {
namespace {

bool HasWeakOrder(const Event& event) {
  return event.order != std::memory_order_seq_cst ||
         (event.operation == internal::AtomicOperation::kCompareExchange &&
          event.failure_order != std::memory_order_seq_cst);
}

}  // namespace

void Execution::StepWhenEnabled(Event& event, bool timed) {
  event.failed = !scheduler_.StepWhenEnabled(event, timed);
  if (event.failed) {
    scheduler_.SkipTo(event.deadline);
    clock_.AdvanceTo(event.deadline);
  }
  AfterTurn(event);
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
  // A test may compute for seconds, as no operation of a structure does.
  const bool free_form = scheduler_.free_form();
  if (free_form) OnStall(Stall::kStillRunning, &event);
  if (++plain_runs_ > kMostPlainRuns * (free_form ? kPatienceWithTests : 1))
    OnStall(Stall::kTooManyPlainAccesses, &event);
  // As a step, the read lets the scheduler see the loop for what it is.
  if (plain_runs_ == 1) plain_spins_.Clear();
  // A test has so many runs that some end at the same entry of a table by
  // chance.
  constexpr ptrdiff_t kRunsOfASpinInATest = 32;
  if (concurrent() &&
      plain_spins_.Note(event, free_form ? kRunsOfASpinInATest : 0))
    NoteRaced(event.code);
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
  if (commuting() && event.kind == EventKind::kLoad && InGraph() &&
      AdaptLibraryLoad(event))
    return;
  Step(event);
  scheduler_.summary().has_weak_orders |= concurrent() && HasWeakOrder(event);
  if (InGraph() && PerformInGraph(event)) {
    if (scheduler_.free_form()) NoteValue(event);
  } else if (weak_ && event.is_step && TryStaleRead(event)) {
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
    if (scheduler_.free_form()) NoteValue(event);
  }
  Publish(event);
}

// A loop that waits may write too, as a spin lock does, but only a few values.
void Execution::NoteValue(const Event& event) {
  if (event.is_step) scheduler_.NoteValue(static_cast<uint64_t>(event.value));
  if (event.kind == EventKind::kLoad || event.failed) return;
  const uint64_t digest = SubSeed(heap_.StableAddress(event.object),
                                  static_cast<uint64_t>(event.value));
  const auto mark = static_cast<uint32_t>(digest >> 32);
  if (std::exchange(recent_values_[digest % recent_values_.size()], mark) !=
      mark)
    CountChange();
}

uint32_t Execution::AskForAge(const Event& event, uint32_t older) {
  if (older == 0 || !scheduler_.asks_strategy()) return 0;
  for (Detector* detector : detectors_) {
    if (!detector->AllowsStaleRead(event)) return 0;
  }
  ++scheduler_.summary().stale_chances;
  return scheduler_.Ask(Choice::Kind::kStore, older + 1);
}

bool Execution::TryStaleRead(Event& event) {
  const uint32_t age =
      AskForAge(event, concurrent() ? memory_.CountOlder(event) : 0);
  if (age == 0 || !memory_.ReadOlder(event, age)) return false;
  scheduler_.log().Add(Choice::Kind::kStore, age);
  if (explaining_) stale_loads_.push_back(event);
  return true;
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
  ++blocks_freed_;
  scheduler_.summary().freed_among_threads |= concurrent();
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
  // The compiler's hooks are called only from instrumented code. An older
  // schedule names its steps with no frame for the call into a library.
  const bool from_hook =
      event.kind <= EventKind::kUpdate && !event.native && !event.for_library;
  event.stack = from_hook || !self.sources().extended
                    ? self.stacks_.Of(running)
                    : self.stacks_.Of(running, event.code);
  if (event.kind <= EventKind::kWrite) return self.PlainAccess(event);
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

// A lock on a stack may be in a frame that has returned.
[[gnu::always_inline]] inline bool Execution::MaySkipEventOf(
    const void* lock) const {
  return !concurrent() && rewriter_ == nullptr && !unfinished_ &&
         sources().library && !CallStacks::IsRoot(stacks_.Of(thread())) &&
         !Heap::MayForbid(lock, 0) &&
         !IsOnFixedStack(reinterpret_cast<uintptr_t>(lock));
}

[[gnu::flatten]] bool Runtime::SkipsLockEvent(const void* lock) {
  auto& self = static_cast<Execution&>(*this);
  Locks& locks = self.scheduler_.locks();
  if (!self.MaySkipEventOf(lock) || !locks.Admits(lock, LockMode::kExclusive) ||
      !SkipsAtomicEvent())
    return false;
  locks.Take(lock, self.thread(), LockMode::kExclusive);
  return true;
}

[[gnu::flatten]] bool Runtime::SkipsUnlockEvent(const void* lock) {
  auto& self = static_cast<Execution&>(*this);
  Locks& locks = self.scheduler_.locks();
  if (!self.MaySkipEventOf(lock) ||
      locks.HoldOf(self.thread(), lock) != LockMode::kExclusive ||
      !SkipsAtomicEvent())
    return false;
  locks.Release(lock, self.thread());
  return true;
}

void Runtime::PerformPlain(const void* address, size_t size, bool writes,
                           Code code) {
  auto& self = static_cast<Execution&>(*this);
  if (!sources().compiler || size == 0) return;
  const InRuntime runtime;
  if (writes) Heap::NoteWrite(address, size);
  FinishNativeAccess();
  Event event(writes ? EventKind::kWrite : EventKind::kRead, address, size,
              code);
  event.thread = static_cast<int16_t>(self.thread());
  event.stack = self.stacks_.Of(event.thread);
  self.PlainAccess(event);
}

void Runtime::PerformAtomic(Event& event) {
  auto& self = static_cast<Execution&>(*this);
  if (self.concurrent() || Heap::MayForbid(event.object, event.size) ||
      !SkipsAtomicEvent())
    return Perform(event);
  Apply(event, self.exclusive_);
}

void Runtime::Enter(Code function, Code caller) {
  const InRuntime runtime;
  auto& self = static_cast<Execution&>(*this);
  if (self.stacks_.Enter(self.thread(), function, caller).is_callback)
      [[unlikely]]
    self.CrossIntoOpaqueCode(caller);
}

void Runtime::Leave() {
  const InRuntime runtime;
  auto& self = static_cast<Execution&>(*this);
  const CallStacks::Call& call = self.stacks_.Leave(self.thread());
  if (call.is_callback) [[unlikely]]
    self.CrossIntoOpaqueCode(call.caller);
}

}  // namespace linstress

// What an execution does with the accesses that machine code makes for itself,
// and with calls of code that has no instrumentation.

#include "harness/engine/steps.h"
#include "harness/runtime/machine_hooks.h"

namespace linstress {

[[gnu::noinline]] void Execution::NativeAccess(Event& event) {
  // Locked instructions on one word are in one order, and each reads the last.
  if (concurrent() && (!commuting() || event.kind != EventKind::kUpdate))
    graph_.StopAt("an access by machine code", &event);
  if (event.kind == EventKind::kFence) return Synchronize(event);
  if (event.kind != EventKind::kLoad) Heap::NoteWrite(event.object, event.size);
  ++events_[event.thread];
  plain_run_from_ = plain_accesses();
  Step(event);
  if (InGraph()) PerformInGraph(event);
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
  if (!concurrent()) return;
  if (event.callee >= Callee::kOpaque && sources().extended) {
    event.switching = Switching::kAlways;
    plain_run_from_ = plain_accesses();
    Step(event);
    if (InGraph()) SynchronizeInGraph(event);
    for (EventObserver* observer : observers_) observer->OnEvent(event);
  }
  PublishNotice(event);
}

[[gnu::noinline]] void Execution::CrossIntoOpaqueCode(Code code) {
  FinishNativeAccess();
  BeforeOpaqueCode(sources());
  if (!commuting()) graph_.Stop();
  Event event(EventKind::kCall, nullptr, 0, code);
  event.thread = static_cast<int16_t>(thread());
  event.callee = Callee::kOpaque;
  if (concurrent()) PublishNotice(event);
}

[[gnu::noinline]] void Execution::FinishUnfinished() {
  Event event = *std::exchange(unfinished_, std::nullopt);
  if (!event.stale) {
    event.value = ValueIn(event);
    if (scheduler_.free_form()) NoteValue(event);
    RecordNativeAccess(event);
  } else if (ValueIn(event) == event.read) {
    PutValue(event, event.value);
  }
}

}  // namespace linstress

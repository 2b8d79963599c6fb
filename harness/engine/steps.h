// The parts of Execution that every kind of event goes through. They are
// inline, since they run at each step.

#ifndef LINSTRESS_HARNESS_ENGINE_STEPS_H_
#define LINSTRESS_HARNESS_ENGINE_STEPS_H_

#include "harness/engine/execution.h"

namespace linstress {

inline Event MisuseAt(const Event& event, const char* text) {
  Event misuse(EventKind::kMisuse, event.object, 0, event.code);
  misuse.site = event.site;
  misuse.thread = event.thread;
  misuse.stack = event.stack;
  misuse.text = text;
  return misuse;
}

// Assembly may load a whole word of which only a part is in its block.
inline bool MayStray(const Event& event) {
  return event.may_dangle || (event.native && event.kind == EventKind::kLoad &&
                              !Heap::Forbids(event.object, 1));
}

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

[[gnu::always_inline]] inline void Execution::Publish(const Event& event) {
  for (EventObserver* observer : observers_) observer->OnEvent(event);
  if (!tracks_accesses_) return;
  for (Detector* detector : want_synchronization_) detector->OnEvent(event);
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_STEPS_H_

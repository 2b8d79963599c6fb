#include "harness/detectors/foreign_synchronization.h"

#include "harness/platform/synchronization_scan.h"

namespace linstress {

// Looking takes time, so without weak memory it looks at only some executions.
Detector::Interests ForeignSynchronization::OnStart() {
  constexpr uint64_t kLookedAtOneIn = 64;
  foreign_.clear();
  const bool samples =
      execution_.sources().library && !execution_.stacks().any() &&
      (execution_.directed() || ++executions_ < kLookedAtOneIn ||
       executions_ % kLookedAtOneIn == 0);
  const bool looks = samples || execution_.weak();
  return {.synchronization = looks, .happens_before = looks};
}

void ForeignSynchronization::OnEvent(const Event& event) {
  if (!event.named() || event.code == nullptr ||
      event.kind > EventKind::kUpdate || !CallStacks::IsRoot(event.stack) ||
      !execution_.concurrent() || !foreign_.empty())
    return;
  const auto [entry, added] =
      around_site_.try_emplace({event.site.name, event.site.line, event.code,
                                execution_.scheduler().kind_of_call()});
  if (added) entry->second = FindSynchronizationOnStack(event.code);
  foreign_ = entry->second;
  if (!foreign_.empty()) blind_spots_.NoteForeignCode(foreign_);
}

bool ForeignSynchronization::AllowsStaleRead(const Event& event) {
  OnEvent(event);
  return foreign_.empty();
}

}  // namespace linstress

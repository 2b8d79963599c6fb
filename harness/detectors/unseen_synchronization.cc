#include "harness/detectors/unseen_synchronization.h"

#include "harness/platform/synchronization_scan.h"

namespace linstress {

Detector::Interests UnseenSynchronization::OnStart() {
  cleared_ = 0;
  suspect_.reset();
  foreign_.clear();
  return {.synchronization = execution_.weak()};
}

void UnseenSynchronization::OnEvent(const Event& event) {
  if (event.kind > EventKind::kUpdate || !event.named() ||
      !CallStacks::IsRoot(event.stack) || !execution_.concurrent() ||
      !foreign_.empty())
    return;
  const auto [entry, added] =
      around_site_.try_emplace({event.site.name, event.site.line, event.code,
                                execution_.scheduler().kind_of_call()});
  if (added) entry->second = FindSynchronizationOnStack(event.code);
  foreign_ = entry->second;
}

bool UnseenSynchronization::AllowsStaleRead(const Event& event) {
  OnEvent(event);
  if (!foreign_.empty()) {
    blind_spots_.NoteForeignCode(foreign_);
    return false;
  }
  if (!execution_.stacks().any() || !Find()) return true;
  blind_spots_.NoteNoStaleRead(*suspect_);
  return false;
}

std::optional<UnseenCode::Suspect> UnseenSynchronization::Find(
    uint32_t other_stack) {
  const CallStacks& stacks = execution_.stacks();
  for (; !suspect_ && cleared_ < stacks.listed().size(); ++cleared_)
    suspect_ = code_.In(stacks.listed()[cleared_]);
  for (uint32_t stack : {other_stack, stacks.Of(execution_.thread())}) {
    for (; !suspect_ && !CallStacks::IsRoot(stack);
         stack = stacks[stack].parent)
      suspect_ = code_.In(stack);
  }
  return suspect_;
}

}  // namespace linstress

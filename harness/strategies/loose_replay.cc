#include "harness/strategies/loose_replay.h"

#include <algorithm>

namespace linstress {

LooseReplay::LooseReplay(const ChoiceLog& log, size_t first, size_t end)
    : log_(log), exact_(log), last_step_(&before_first_) {
  size_t preemptions = 0;
  Step* last = &before_first_;
  for (size_t i = 0; i < log.choices.size(); ++i) {
    const Choice& choice = log.choices[i];
    if (!choice.is_step()) continue;
    if (choice.preempts) {
      last->then_preempted = preemptions < first || preemptions >= end;
      ++preemptions;
    }
    last = &steps_[choice.value].emplace_back(Step{i});
  }
}

int LooseReplay::ChooseThread(const Offer& offer) const {
  const bool preempts = last_step_ != nullptr && last_step_->then_preempted;
  // Past its last step in the log, a thread that spins has to give way.
  const bool may_go_on =
      !offer.yields && Contains(offer.enabled, last_thread_) &&
      (NextOf(last_thread_) != nullptr || offer.running != kNoThread);
  if (may_go_on && !preempts) return last_thread_;
  int earliest = kNoThread;
  for (const int thread : offer.enabled) {
    if (NextOf(thread) == nullptr || (preempts && thread == last_thread_))
      continue;
    if (earliest == kNoThread ||
        NextOf(thread)->position < NextOf(earliest)->position)
      earliest = thread;
  }
  return earliest != kNoThread ? earliest
         : may_go_on           ? last_thread_
                               : offer.ready[0];
}

int LooseReplay::Pick(const Offer& offer) {
  last_thread_ = ChooseThread(offer);
  last_step_ = NextOf(last_thread_);
  ++taken_[last_thread_];
  return last_thread_;
}

uint32_t LooseReplay::Choose(Choice::Kind kind, uint32_t count) {
  if (!Choice::IsTiedToStep(kind)) return exact_.Choose(kind, count);
  if (last_step_ == nullptr || last_step_ == &before_first_) return 0;
  const std::vector<Choice>& choices = log_.choices;
  for (size_t i = last_step_->position + 1;
       i < choices.size() && !choices[i].is_step(); ++i) {
    if (choices[i].kind == kind) return std::min(choices[i].value, count - 1);
  }
  return 0;
}

}  // namespace linstress

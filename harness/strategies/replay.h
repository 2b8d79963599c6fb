// Follows a log of choices, for one execution. Where the log does not fit, the
// steps of a thread that cannot go on are skipped, and past its end each thread
// runs until it stops. Whether it fitted shows in the trace.

#ifndef LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_
#define LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_

#include <algorithm>
#include <utility>

#include "harness/engine/strategy.h"

namespace linstress {

class ReplayStrategy final : public Strategy {
 public:
  explicit ReplayStrategy(const ChoiceLog& log) : log_(log) {}

  // The log has the steps of any probe that was recorded.
  std::optional<ExecutionPlan> Next(const ExecutionSummary& /*last*/) override {
    if (std::exchange(begun_, true)) return std::nullopt;
    return ExecutionPlan{.setting = log_.setting,
                         .skips_private_accesses = false,
                         .probes_loops = false,
                         .offers_spurious_events = true};
  }

  int Pick(const Offer& offer) override {
    while (after_step_ < log_.choices.size()) {
      const Choice& choice = log_.choices[after_step_++];
      if (choice.is_step() &&
          Contains(offer.enabled, static_cast<int>(choice.value)))
        return static_cast<int>(choice.value);
    }
    return offer.running != kNoThread ? offer.running : offer.ready[0];
  }

  uint32_t Choose(Choice::Kind kind, uint32_t count) override {
    const std::vector<Choice>& choices = log_.choices;
    if (Choice::IsTiedToStep(kind)) {
      for (size_t i = after_step_; i < choices.size() && !choices[i].is_step();
           ++i) {
        if (choices[i].kind == kind)
          return std::min(choices[i].value, count - 1);
      }
      return 0;
    }
    // Waiters and moves are taken in their own order, as a file lists them.
    while (after_other_ < choices.size()) {
      const Choice& choice = choices[after_other_++];
      if (!choice.is_step() && !Choice::IsTiedToStep(choice.kind))
        return choice.value % count;
    }
    return 0;
  }

 private:
  const ChoiceLog& log_;
  bool begun_ = false;
  size_t after_step_ = 0;
  size_t after_other_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_

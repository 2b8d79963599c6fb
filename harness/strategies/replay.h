// Follows a recorded schedule. Where it does not fit, the steps of a thread
// that cannot go on are skipped, and past its end each thread runs until it
// stops. Whether it fitted shows in the trace.

#ifndef LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_
#define LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_

#include "harness/engine/strategy.h"

namespace linstress {

class ReplayStrategy : public Strategy {
 public:
  explicit ReplayStrategy(const Schedule& schedule) : schedule_(schedule) {
    setting = schedule.setting;
    picks_every_step = true;
  }

  int Pick(const Offer& offer) override {
    while (step_ < schedule_.steps.size()) {
      const Schedule::Step& step = schedule_.steps[step_++];
      age_ = step.age;
      if ((offer.enabled & Only(step.thread)) != 0) return step.thread;
    }
    age_ = 0;
    return offer.running != kNoThread ? offer.running : Nth(offer.ready, 0);
  }

  uint32_t Choose(uint32_t count) override {
    return choice_ < schedule_.choices.size()
               ? schedule_.choices[choice_++] % count
               : 0;
  }

  uint32_t ChooseAge(uint32_t oldest) override {
    return std::min(age_, oldest);
  }

  // The schedule has the steps of any probe that was recorded.
  bool AllowProbe() override { return false; }

 private:
  const Schedule& schedule_;
  size_t step_ = 0;
  size_t choice_ = 0;
  uint32_t age_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_REPLAY_H_

// Follows a recorded schedule. Where it does not fit, the steps of a thread
// that is not ready are skipped, and past its end each thread runs until it
// stops. Whether it fitted shows in the trace.

#ifndef LINSTRESS_HARNESS_EXPLORE_STRATEGIES_REPLAY_H_
#define LINSTRESS_HARNESS_EXPLORE_STRATEGIES_REPLAY_H_

#include "harness/explore/strategies/strategy.h"

namespace linstress {

class ReplayStrategy : public Strategy {
 public:
  explicit ReplayStrategy(const Schedule& schedule) : schedule_(schedule) {}

  int Pick(Threads ready, int running) override {
    while (step_ < schedule_.steps.size()) {
      const int thread = schedule_.steps[step_++].thread;
      if ((ready & Only(thread)) != 0) return thread;
    }
    return running != kNoThread ? running : Nth(ready, 0);
  }

  uint32_t Choose(uint32_t count) override {
    return choice_ < schedule_.choices.size()
               ? schedule_.choices[choice_++] % count
               : 0;
  }

 private:
  const Schedule& schedule_;
  size_t step_ = 0;
  size_t choice_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_STRATEGIES_REPLAY_H_

// Partial order sampling: Yuan, Yang and Gu, "Partial Order Aware Concurrency
// Sampling" (CAV 2018). Each thread's next access has a random priority, and
// the highest goes first. Those that conflict with it then draw again. As in
// their POS*, two reads do not conflict. An operation's first access is not
// known before it is called, and is taken to conflict with nothing.

#ifndef LINSTRESS_HARNESS_STRATEGIES_POS_H_
#define LINSTRESS_HARNESS_STRATEGIES_POS_H_

#include <array>

#include "harness/engine/strategy.h"
#include "harness/util/random.h"

namespace linstress {

class PosStrategy : public Strategy {
 public:
  explicit PosStrategy(uint64_t seed) : random_(seed) {}

  int Pick(const Offer& offer) override {
    int best = std::countr_zero(offer.ready);
    for (Threads rest = offer.ready; rest != 0; rest &= rest - 1) {
      const int thread = std::countr_zero(rest);
      if ((ranked_ & Only(thread)) == 0) priorities_[thread] = random_.Next();
      if (priorities_[thread] > priorities_[best]) best = thread;
    }
    ranked_ = (ranked_ | offer.ready) & ~Only(best);
    const Intent& taken = offer.intents[best];
    for (Threads rest = taken.address != nullptr ? ranked_ : 0; rest != 0;
         rest &= rest - 1) {
      const int thread = std::countr_zero(rest);
      const Intent& other = offer.intents[thread];
      if (other.address == taken.address && (other.writes || taken.writes))
        ranked_ &= ~Only(thread);
    }
    return best;
  }

  uint32_t Choose(uint32_t count) override { return random_.Below(count); }

 private:
  Random random_;
  // Those whose priority stands.
  Threads ranked_ = 0;
  std::array<uint64_t, kAllThreads> priorities_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_POS_H_

// A random walk gives each step to any ready thread with equal chance.

#ifndef LINSTRESS_HARNESS_STRATEGIES_RANDOM_WALK_H_
#define LINSTRESS_HARNESS_STRATEGIES_RANDOM_WALK_H_

#include "harness/strategies/picker.h"

namespace linstress {

class RandomWalk final : public Picker {
 public:
  int Pick(Random& random, const Offer& offer) override {
    return offer.ready[random.Below(offer.ready.size())];
  }
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_RANDOM_WALK_H_

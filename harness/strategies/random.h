// A random walk: each step goes to any ready thread with equal chance.

#ifndef LINSTRESS_HARNESS_STRATEGIES_RANDOM_H_
#define LINSTRESS_HARNESS_STRATEGIES_RANDOM_H_

#include "harness/engine/strategy.h"
#include "harness/util/random.h"

namespace linstress {

class RandomStrategy : public Strategy {
 public:
  explicit RandomStrategy(uint64_t seed) : random_(seed) {}

  int Pick(const Offer& offer) override {
    return Nth(offer.ready, random_.Below(std::popcount(offer.ready)));
  }
  uint32_t Choose(uint32_t count) override { return random_.Below(count); }

 private:
  Random random_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_RANDOM_H_

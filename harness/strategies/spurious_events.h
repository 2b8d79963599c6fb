// Chooses the one or two events of a sampled execution that have a spurious
// outcome. More would hide lost wake-ups, and few bugs need them.

#ifndef LINSTRESS_HARNESS_STRATEGIES_SPURIOUS_EVENTS_H_
#define LINSTRESS_HARNESS_STRATEGIES_SPURIOUS_EVENTS_H_

#include <algorithm>
#include <cstdint>

#include "harness/util/random.h"

namespace linstress {

class SpuriousEvents {
 public:
  // This one makes no event spurious.
  SpuriousEvents() = default;
  // `expected` is the most events that have had a choice in one execution.
  SpuriousEvents(uint64_t seed, uint32_t expected) : random_(seed) {
    first_ = 1 + random_.Below(std::max(expected, 1U));
    // The first gives its loop another round, and so one more chance.
    if (random_.Chance(0.5)) second_ = 1 + random_.Below(expected + 1);
  }

  // Returns 0, or one of the `outcomes` that are spurious.
  uint32_t Choose(uint32_t outcomes) {
    ++chance_;
    return chance_ == first_ || chance_ == second_ ? 1 + random_.Below(outcomes)
                                                   : 0;
  }

 private:
  Random random_{0};
  uint32_t chance_ = 0;
  uint32_t first_ = 0;
  uint32_t second_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_SPURIOUS_EVENTS_H_

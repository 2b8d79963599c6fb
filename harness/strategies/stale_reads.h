// Chooses which loads read an older store, after PCTWM: Gao, Chakraborty and
// Kulahcioglu Ozkan, "Probabilistic Concurrency Testing for Weak Memory
// Programs" (ASPLOS 2023). Few bugs need more than a few well-placed choices.
// There every load reads its thread's own view but for the chosen few; here
// every load reads the last store but for them, so that it goes with any
// strategy.

#ifndef LINSTRESS_HARNESS_STRATEGIES_STALE_READS_H_
#define LINSTRESS_HARNESS_STRATEGIES_STALE_READS_H_

#include <algorithm>
#include <array>
#include <cstdint>

#include "harness/util/random.h"

namespace linstress {

class StaleReads {
 public:
  // This one makes no stale read.
  StaleReads() = default;
  // `expected` is the most loads that have had a choice in one execution.
  StaleReads(uint64_t seed, uint32_t expected) : random_(seed) {
    // A value that is read again to validate it must stay stale.
    by_coin_ = random_.Below(4) == 0;
    left_ = by_coin_ ? kMostByCoin : 1 + random_.Below(places_.size());
    for (uint32_t i = 0; i < left_ && !by_coin_; ++i)
      places_[i] = 1 + random_.Below(std::max(expected, 1U));
  }

  // 0 is the last store, and `oldest` the first that the load may read.
  uint32_t ChooseAge(uint32_t oldest) {
    if (left_ == 0) return 0;
    ++chance_;
    if (by_coin_ ? random_.Chance(0.5)
                 : std::count(places_.begin(), places_.end(), chance_) == 0)
      return 0;
    --left_;
    return 1 + random_.Below(oldest);
  }

 private:
  static constexpr uint32_t kMostByCoin = 6;

  Random random_{0};
  bool by_coin_ = false;
  uint32_t left_ = 0;
  uint32_t chance_ = 0;
  std::array<uint32_t, 3> places_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_STALE_READS_H_

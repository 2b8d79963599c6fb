// Partial order sampling: Yuan, Yang and Gu, "Partial Order Aware Concurrency
// Sampling" (CAV 2018). Each thread's next access has a random priority, and
// the highest goes first. Those that conflict with it then draw again. As in
// their POS*, two reads do not conflict. An operation's first access is not
// known before it is called, and is taken to conflict with nothing.

#ifndef LINSTRESS_HARNESS_STRATEGIES_POS_H_
#define LINSTRESS_HARNESS_STRATEGIES_POS_H_

#include <algorithm>
#include <array>

#include "harness/strategies/picker.h"

namespace linstress {

class Pos final : public Picker {
 public:
  void Start(Random& /*random*/, const Hints& /*hints*/) override {
    for (const int thread : met_) priorities_[thread] = kUnmet;
    met_.Clear();
  }

  // Which threads draw is hard to predict, so it takes no branch on that.
  int Pick(Random& random, const Offer& offer) override {
    uint64_t best = 0;
    for (const int thread : offer.ready) {
      const uint64_t old = priorities_[thread];
      if (old == kUnmet) [[unlikely]]
        met_.Insert(thread);
      const uint64_t draws = -static_cast<uint64_t>(old <= kUnranked);
      const uint64_t priority =
          (PriorityOf(thread, random.NextIf(old <= kUnranked) | kRanked) &
           draws) |
          (old & ~draws);
      priorities_[thread] = priority;
      best = std::max(best, priority);
    }
    const NextAccess taken = offer.next[ThreadOf(best)];
    for (const int thread :
         taken.object != nullptr ? Threads(met_) : Threads()) {
      const NextAccess& other = offer.next[thread];
      const auto conflicts =
          static_cast<uint64_t>(other.object == taken.object) &
          static_cast<uint64_t>(other.writes | taken.writes);
      priorities_[thread] = (priorities_[thread] & (conflicts - 1)) | conflicts;
    }
    priorities_[ThreadOf(best)] = kUnranked;
    return ThreadOf(best);
  }

 private:
  static constexpr uint64_t kUnmet = 0;
  static constexpr uint64_t kUnranked = 1;
  // This bit keeps a priority above those two.
  static constexpr uint64_t kRanked = 1 << 16;

  ThreadList met_;
  std::array<uint64_t, kThreadIds> priorities_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_POS_H_

// PCT: Burckhardt, Kothari, Musuvathi and Nagarakatte, "A Randomized Scheduler
// with Probabilistic Guarantees of Finding Bugs" (ASPLOS 2010). The ready
// thread of highest priority runs, and at depth - 1 random steps it drops below
// the rest. Here the number of steps is an estimate from an earlier execution,
// and it is the executor that keeps a spinning thread from starving the others.

#ifndef LINSTRESS_HARNESS_EXPLORE_STRATEGIES_PCT_H_
#define LINSTRESS_HARNESS_EXPLORE_STRATEGIES_PCT_H_

#include <algorithm>
#include <array>

#include "harness/explore/strategies/strategy.h"
#include "harness/util/random.h"

namespace linstress {

class PctStrategy : public Strategy {
 public:
  PctStrategy(uint64_t seed, int depth, size_t expected_steps) : random_(seed) {
    for (uint64_t& priority : priorities_) priority = random_.Next() | kInitial;
    for (int i = 1; i < depth; ++i)
      changes_.push_back(1 + random_.Below(expected_steps));
    std::sort(changes_.rbegin(), changes_.rend());
  }

  int Pick(const Offer& offer) override {
    Threads ready = offer.ready;
    for (; !changes_.empty() && changes_.back() == step_; changes_.pop_back()) {
      priorities_[last_] = random_.Next() & ~kInitial;
    }
    ++step_;
    last_ = std::countr_zero(ready);
    while ((ready &= ready - 1) != 0) {
      const int thread = std::countr_zero(ready);
      if (priorities_[thread] > priorities_[last_]) last_ = thread;
    }
    return last_;
  }

  uint32_t Choose(uint32_t count) override { return random_.Below(count); }

 private:
  // Set in a priority that has not been lowered.
  static constexpr uint64_t kInitial = uint64_t{1} << 63;

  Random random_;
  std::array<uint64_t, kThreadSlots> priorities_{};
  std::vector<uint64_t> changes_;
  uint64_t step_ = 0;
  int last_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_STRATEGIES_PCT_H_

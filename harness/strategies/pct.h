// PCT: Burckhardt, Kothari, Musuvathi and Nagarakatte, "A Randomized Scheduler
// with Probabilistic Guarantees of Finding Bugs" (ASPLOS 2010). The ready
// thread of highest priority runs, and at depth - 1 random steps it drops below
// the rest. Here the number of steps is an estimate from an earlier execution,
// and it is the executor that keeps a spinning thread from starving the others.

#ifndef LINSTRESS_HARNESS_STRATEGIES_PCT_H_
#define LINSTRESS_HARNESS_STRATEGIES_PCT_H_

#include <algorithm>
#include <array>

#include "absl/container/inlined_vector.h"
#include "harness/engine/strategy.h"
#include "harness/util/random.h"

namespace linstress {

class PctStrategy : public Strategy {
 public:
  PctStrategy(uint64_t seed, int depth, size_t expected_steps) : random_(seed) {
    for (int thread = 0; thread < kThreadSlots; ++thread)
      priorities_[thread] = random_.Next() | kInitial;
    for (int i = 1; i < depth; ++i)
      changes_.push_back(1 + random_.Below(expected_steps));
    std::sort(changes_.rbegin(), changes_.rend());
  }

  int Pick(const Offer& offer) override {
    const uint64_t step = next_change_ - standing.times;
    for (; !changes_.empty() && changes_.back() == step; changes_.pop_back())
      priorities_[standing.thread] = random_.Next() & ~kInitial;
    next_change_ = changes_.empty() ? UINT64_MAX : changes_.back();
    // The structure's own threads, as they appear.
    for (Threads rest = offer.ready & ~ranked_; rest != 0; rest &= rest - 1)
      priorities_[std::countr_zero(rest)] = random_.Next() | kInitial;
    ranked_ |= offer.ready;
    int best = std::countr_zero(offer.ready);
    for (Threads rest = offer.ready & (offer.ready - 1); rest != 0;
         rest &= rest - 1) {
      const int thread = std::countr_zero(rest);
      best = priorities_[thread] > priorities_[best] ? thread : best;
    }
    standing = {offer.ready, best, next_change_ - step - 1};
    return best;
  }

  uint32_t Choose(uint32_t count) override { return random_.Below(count); }

 private:
  // Set in a priority that has not been lowered.
  static constexpr uint64_t kInitial = uint64_t{1} << 63;

  Random random_;
  std::array<uint64_t, kAllThreads> priorities_;
  Threads ranked_ = Only(kThreadSlots) - 1;
  absl::InlinedVector<uint64_t, 8> changes_;
  uint64_t next_change_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_PCT_H_

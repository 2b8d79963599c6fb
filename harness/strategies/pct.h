// PCT: Burckhardt, Kothari, Musuvathi and Nagarakatte, "A Randomized Scheduler
// with Probabilistic Guarantees of Finding Bugs" (ASPLOS 2010). The ready
// thread of highest priority runs, and at depth - 1 random steps it drops below
// the rest. Here the number of steps is an estimate from an earlier execution,
// and it is the scheduler that keeps a spinning thread from starving the
// others.

#ifndef LINSTRESS_HARNESS_STRATEGIES_PCT_H_
#define LINSTRESS_HARNESS_STRATEGIES_PCT_H_

#include <algorithm>
#include <array>

#include "absl/container/inlined_vector.h"
#include "harness/strategies/picker.h"

namespace linstress {

class Pct final : public Picker {
 public:
  void Start(Random& random, const Hints& hints) override {
    ranked_ = 0;
    RankUpTo(random, kMainThread);
    picks_ = 0;
    changes_.assign(1, UINT64_MAX);
    for (int i = 1; i < hints.depth; ++i)
      changes_.push_back(1 + random.Below(hints.expected_picks));
    std::sort(changes_.rbegin(), changes_.rend());
  }

  int Pick(Random& random, const Offer& offer) override {
    for (; changes_.back() == picks_; changes_.pop_back())
      priorities_[last_] = PriorityOf(last_, random.Next() & ~kInitial);
    ++picks_;
    RankUpTo(random, offer.ready.back());
    uint64_t best = 0;
    for (const int thread : offer.ready)
      best = std::max(best, priorities_[thread]);
    return last_ = ThreadOf(best);
  }

 private:
  // This bit is set in a priority that has not been lowered.
  static constexpr uint64_t kInitial = uint64_t{1} << 63;

  void RankUpTo(Random& random, int thread) {
    for (; ranked_ <= thread; ++ranked_)
      priorities_[ranked_] = PriorityOf(ranked_, random.Next() | kInitial);
  }

  int ranked_ = 0;
  int last_ = 0;
  uint64_t picks_ = 0;
  // The next change point is last.
  absl::InlinedVector<uint64_t, 8> changes_;
  std::array<uint64_t, kThreadIds> priorities_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_PCT_H_

// Every schedule within a preemption bound, depth first: Musuvathi and Qadeer,
// "Iterative Context Bounding for Systematic Testing of Multithreaded Programs"
// (PLDI 2007). It covers one bound and keeps no states, and it branches on the
// choices of Sys and on stale reads too. Leaving a thread that waits, spins or
// has finished is not a preemption, and it tries none deep in a long loop.

#ifndef LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_
#define LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_

#include <utility>

#include "harness/engine/strategy.h"

namespace linstress {

class ExhaustiveStrategy : public Strategy {
 public:
  explicit ExhaustiveStrategy(int max_preemptions, int max_stale_reads = 0)
      : bound_(max_preemptions), stale_bound_(max_stale_reads) {}

  int Pick(const Offer& offer) override {
    const auto [enabled, ready, running, deep_in_loop, intents] = offer;
    if (running == kNoThread) return Nth(ready, Choose(std::popcount(ready)));
    const uint32_t branch = preemptions_ < bound_ && !deep_in_loop
                                ? Choose(std::popcount(ready))
                                : 0;
    if (branch == 0) return running;
    ++preemptions_;
    return Nth(ready & ~Only(running), branch - 1);
  }

  uint32_t Choose(uint32_t count) override {
    if (count == 1 || probed_) return 0;
    if (depth_ == path_.size()) path_.push_back({0, count});
    const Branch& branch = path_[depth_++];
    repeatable_ = repeatable_ && branch.count == count;
    return branch.taken % count;
  }

  uint32_t ChooseAge(uint32_t oldest) override {
    const uint32_t age = stale_ < stale_bound_ ? Choose(oldest + 1) : 0;
    stale_ += age != 0 ? 1 : 0;
    return age;
  }

  // An execution with a probe is none of the schedules. Its choices are made
  // again, now that the loop is known.
  bool AllowProbe() override { return probed_ = true; }
  bool probed() const { return probed_; }
  // There are more choices than it knew of, so it starts again.
  void OnNewlyShared() override {
    probed_ = true;
    path_.clear();
    depth_ = 0;
  }

  // Sets up the next execution, or returns false if that was the last.
  bool Next() {
    repeatable_ = repeatable_ && depth_ == path_.size();
    const bool again = std::exchange(probed_, false);
    while (!again && !path_.empty() &&
           ++path_.back().taken == path_.back().count)
      path_.pop_back();
    depth_ = 0;
    preemptions_ = stale_ = 0;
    return again || !path_.empty();
  }

  // False if the same choices led elsewhere, so that nothing was exhausted.
  bool repeatable() const { return repeatable_; }

 private:
  struct Branch {
    uint32_t taken;
    uint32_t count;
  };

  const int bound_;
  const int stale_bound_;
  std::vector<Branch> path_;
  size_t depth_ = 0;
  int preemptions_ = 0;
  int stale_ = 0;
  bool probed_ = false;
  bool repeatable_ = true;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_

// Partial order sampling: Yuan, Yang and Gu, "Partial Order Aware Concurrency
// Sampling" (CAV 2018). Each thread's next access has a random priority, and
// the highest goes first. Those that conflict with it then draw again. As in
// their POS*, two reads do not conflict. An operation's first access is not
// known before it is called, and is taken to conflict with nothing.

#ifndef LINSTRESS_HARNESS_STRATEGIES_POS_H_
#define LINSTRESS_HARNESS_STRATEGIES_POS_H_

#include <array>

#include "harness/strategies/picker.h"

namespace linstress {

class Pos final : public Picker {
 public:
  void Start(Random& /*random*/, const Hints& /*hints*/) override {
    for (const int thread : met_) threads_[thread] = {};
    met_.Clear();
  }

  int Pick(Random& random, const Offer& offer) override {
    int best = offer.ready[0];
    for (const int thread : offer.ready) {
      Thread& one = threads_[thread];
      if (!one.ranked) {
        if (!one.met) met_.Insert(thread);
        one = {random.Next(), true, true};
      }
      if (one.priority > threads_[best].priority) best = thread;
    }
    threads_[best].ranked = false;
    const NextAccess& taken = offer.next[best];
    if (taken.object == nullptr) return best;
    for (const int thread : met_) {
      const NextAccess& other = offer.next[thread];
      if (other.object == taken.object && (other.writes || taken.writes))
        threads_[thread].ranked = false;
    }
    return best;
  }

 private:
  struct Thread {
    uint64_t priority = 0;
    // Its priority still stands.
    bool ranked = false;
    bool met = false;
  };

  ThreadList met_;
  std::array<Thread, kThreadIds> threads_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_POS_H_

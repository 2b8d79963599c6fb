// A strategy makes the choices of one execution.

#ifndef LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_
#define LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_

#include <bit>
#include <cstdint>
#include <vector>

#include "harness/failure/schedule.h"

namespace linstress {

// A bit for each thread.
using Threads = uint32_t;

inline Threads Only(int thread) { return Threads{1} << thread; }

inline int Nth(Threads threads, uint64_t n) {
  for (; n > 0; --n) threads &= threads - 1;
  return std::countr_zero(threads);
}

// Who could take the next step.
struct Offer {
  // Those whose next access can go ahead.
  Threads enabled;
  // Those of them that are worth trying: not in a loop that waits.
  Threads ready;
  // It took the last step and is ready, or kNoThread.
  int running;
  // If there is a `running`: it is far into a loop that will run out.
  bool deep_in_loop;
};

class Strategy {
 public:
  virtual ~Strategy() = default;

  virtual int Pick(const Offer& offer) = 0;
  // A number below `count`: which move Sys makes.
  virtual uint32_t Choose(uint32_t count) = 0;
  // Whether the running thread may now go on alone, with no Pick, to see if its
  // loop ends.
  virtual bool AllowProbe() { return true; }
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_

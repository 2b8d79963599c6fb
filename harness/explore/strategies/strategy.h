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

class Strategy {
 public:
  virtual ~Strategy() = default;

  // Who takes the next step, among `ready`. `running` took the last one and
  // could go on, or is kNoThread.
  virtual int Pick(Threads ready, int running) = 0;
  // A number below `count`: which move Sys makes.
  virtual uint32_t Choose(uint32_t count) = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_

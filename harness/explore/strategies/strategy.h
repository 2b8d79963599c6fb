// A strategy makes the choices of one execution.

#ifndef LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_
#define LINSTRESS_HARNESS_EXPLORE_STRATEGIES_STRATEGY_H_

#include <bit>
#include <cstdint>
#include <vector>

#include "harness/workload/scenario.h"

namespace linstress {

// Workers are numbered from 0. The main thread sets up and reads back, and is
// never scheduled beside the others.
inline constexpr int kSysThread = kMaxExploreThreads;
inline constexpr int kMainThread = kSysThread + 1;
inline constexpr int kThreadSlots = kMainThread + 1;
inline constexpr int kNoThread = -1;

// A bit for each thread.
using Threads = uint32_t;

inline Threads Only(int thread) { return Threads{1} << thread; }

inline int Nth(Threads threads, uint64_t n) {
  for (; n > 0; --n) threads &= threads - 1;
  return std::countr_zero(threads);
}

// The choices that an execution made.
struct Schedule {
  struct Step {
    uint8_t thread;
    // Which of that thread's operations it belongs to.
    uint8_t operation;
  };

  size_t Switches() const {
    size_t switches = 0;
    for (size_t i = 1; i < steps.size(); ++i) {
      switches += steps[i].thread != steps[i - 1].thread ? 1 : 0;
    }
    return switches;
  }

  std::vector<Step> steps;
  std::vector<uint32_t> choices;
};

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

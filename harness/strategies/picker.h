// A picker chooses the thread of each step in one sampled execution.

#ifndef LINSTRESS_HARNESS_STRATEGIES_PICKER_H_
#define LINSTRESS_HARNESS_STRATEGIES_PICKER_H_

#include <cstddef>

#include "harness/engine/strategy.h"
#include "harness/strategies/census.h"
#include "harness/util/random.h"

namespace linstress {

// A priority has its thread in its low bits, so the best is found with no
// branch.
inline uint64_t PriorityOf(int thread, uint64_t rank) {
  return rank >> 16 << 16 | static_cast<uint64_t>(thread);
}
inline int ThreadOf(uint64_t priority) {
  return static_cast<uint16_t>(priority);
}

// Returns the offer with only these of its threads ready.
inline Offer Among(Threads ready, Offer offer) {
  offer.ready = ready;
  return offer;
}

class Picker {
 public:
  // A picker uses the hints that suit it.
  struct Hints {
    // A bug needs this many orderings of steps.
    int depth;
    size_t expected_picks;
    // It is null unless the plan keeps a trail.
    Census* census = nullptr;
  };

  virtual ~Picker() = default;

  // An execution begins.
  virtual void Start(Random& /*random*/, const Hints& /*hints*/) {}
  // Returns a ready thread.
  virtual int Pick(Random& random, const Offer& offer) = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_PICKER_H_

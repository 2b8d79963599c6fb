// A picker chooses the thread of each step in one sampled execution.

#ifndef LINSTRESS_HARNESS_STRATEGIES_PICKER_H_
#define LINSTRESS_HARNESS_STRATEGIES_PICKER_H_

#include <cstddef>

#include "harness/engine/strategy.h"
#include "harness/util/random.h"

namespace linstress {

class Picker {
 public:
  // A picker uses the hints that suit it.
  struct Hints {
    // A bug needs this many orderings of steps.
    int depth;
    size_t expected_picks;
  };

  virtual ~Picker() = default;

  // An execution begins.
  virtual void Start(Random& /*random*/, const Hints& /*hints*/) {}
  // Returns a ready thread.
  virtual int Pick(Random& random, const Offer& offer) = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_PICKER_H_

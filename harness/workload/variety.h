// Chooses the size of each round, for a scenario that varies.
//
// Most rounds are short and start empty, which is where a structure grows and
// so where its resizes race. They cost little, so long rounds with a few hot
// keys or with thousands still get most of the time.

#ifndef LINSTRESS_HARNESS_WORKLOAD_VARIETY_H_
#define LINSTRESS_HARNESS_WORKLOAD_VARIETY_H_

#include <cstdint>

#include "harness/target/roles.h"
#include "harness/util/random.h"
#include "harness/workload/scenario.h"
#include "linstress/target.h"

namespace linstress {

class Variety {
 public:
  Variety(const Scenario& scenario, const Target& target);

  // No round is larger than this in any way.
  const Scenario& largest() const { return largest_; }
  // With nothing left to vary. `seed` is the round's own.
  Scenario Round(uint64_t round, uint64_t seed) const;

 private:
  struct Size {
    int threads;
    int keys;
    double prefill;
    int operations;
    int elements;
    // Of the operations that add a key, and of reads.
    double adding = 1;
    double reading = 1;
  };

  bool Varies(Scenario::Dimension dimension) const {
    return largest_.vary.contains(dimension);
  }
  Size Draw(Random& random) const;
  void Apply(const Size& size, Scenario& scenario) const;

  const Target& target_;
  const Roles roles_;
  const int values_;
  Scenario largest_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_VARIETY_H_

// A set-up that churns puts an element in and takes it out again, in hundreds
// of rounds. Libraries free what was retired in batches, so a few operations
// reach that code only if the set-up has left a batch nearly full.
//
// The size of a batch could be any number, and guessing it would take too long.
// So probes churn for long on one thread, and note the rounds in which the
// target frees much or works hard. Most set-ups then stop just short of those.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_CHURN_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_CHURN_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/bodies/test_body.h"
#include "harness/target/roles.h"
#include "harness/util/random.h"

namespace linstress {

// Returns the two operations of a round, if the target has such.
std::optional<Roles::Pair> ChurningOperations(const Roles& roles);

// Says what the target did in one round of a probe.
struct RoundOfChurn {
  uint64_t accesses;
  uint64_t allocations;
  uint64_t frees;
};

// Notes the batches of a probe that has passed.
void FindBatches(std::span<const RoundOfChurn> rounds, ChurnCounts& counts);

class ChurnMix {
 public:
  struct Probe {
    int rounds;
    bool judged;
  };

  // Returns the probe to run after those that `counts` tell of, if any.
  static std::optional<Probe> NextProbe(const ChurnCounts& counts);

  // This one gives no program any churn.
  ChurnMix() = default;
  explicit ChurnMix(const ChurnCounts& counts) : counts_(counts) {}

  // Returns the number of rounds for one program, which is most often 0.
  int Draw(Random& random) const;
  // Says if a probe failed that was not judged.
  std::optional<std::string> Warning() const;

 private:
  ChurnCounts counts_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_CHURN_H_

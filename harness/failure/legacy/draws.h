// Draws a round's operations from a seed, exactly as the releases that wrote
// bundles of version 1 did. This is a frozen copy of what Workload and Ranges
// did then, so that they are free to change. Nothing here may change what is
// drawn, and draws_test.cc holds it to that.

#ifndef LINSTRESS_HARNESS_FAILURE_LEGACY_DRAWS_H_
#define LINSTRESS_HARNESS_FAILURE_LEGACY_DRAWS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/target/roles.h"
#include "harness/util/random.h"
#include "harness/workload/round_plan.h"
#include "harness/workload/scenario.h"

namespace linstress::legacy {

class Draws {
 public:
  // These are the values of a manifest's "draws". The first way wrote negative
  // values in a prefill, and the value 1.
  static constexpr int kFirst = 1;
  static constexpr int kSecond = 2;

  Draws(const Scenario& scenario, const Target& target, int way);

  // `seed` is the round's own.
  absl::StatusOr<RoundPlan> Round(uint64_t seed) const;

  std::vector<Operation> Prefill(Random& random) const;
  std::vector<Operation> Worker(Random& random, int thread) const;

 private:
  // These are running totals of weights, by kind or by rank.
  using Totals = std::vector<double>;

  void SizePrefill(const Target& target);
  std::vector<Operation> PrefillKeys(Random& random) const;
  // Counts only what `thread` may call, and only what makes `change` if given.
  Totals TotalsFor(int thread, std::optional<int> change = {}) const;
  std::vector<Operation> InWaves(Random& random, int thread) const;
  std::vector<Operation> Evenly(Random& random, int thread) const;
  Operation ForWorker(Random& random, uint16_t kind, int thread,
                      int64_t index) const;
  Operation Make(Random& random, uint16_t kind, int64_t key,
                 int64_t serial) const;
  int64_t ValueFor(uint16_t kind, int64_t serial) const;
  int64_t DrawKey(Random& random, int64_t serial) const;

  const Scenario& scenario_;
  const Model& model_;
  const Roles roles_;
  const int way_;
  const bool distinct_;
  const Target::Range value_range_;
  const Target::Range key_range_;
  const int threads_;
  const int keys_;
  int64_t operations_;
  int64_t elements_ = 0;
  int64_t prefill_size_ = 0;
  int prefiller_ = Roles::kAnyThread;
  int64_t priorities_ = 0;
  int64_t stride_ = 0;
  std::vector<double> weights_;
  Totals zipf_;
};

}  // namespace linstress::legacy

#endif  // LINSTRESS_HARNESS_FAILURE_LEGACY_DRAWS_H_

// The operations of a round, from a scenario and a seed. Keys start at 1.
//
// Thread safety: immutable once made.

#ifndef LINSTRESS_HARNESS_WORKLOAD_WORKLOAD_H_
#define LINSTRESS_HARNESS_WORKLOAD_WORKLOAD_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/target/roles.h"
#include "harness/util/random.h"
#include "harness/workload/scenario.h"
#include "linstress/target.h"

namespace linstress {

class Workload {
 public:
  // Fails if the mix does not fit the target.
  static absl::StatusOr<Workload> Make(const Scenario& scenario,
                                       const Target& target);

  const Roles& roles() const { return roles_; }
  size_t operations_per_thread() const { return operations_per_thread_; }
  size_t prefill_size() const { return prefill_size_; }
  size_t max_final_reads() const;

  // `operations` has prefill_size().
  void Prefill(Random& random, std::span<Operation> operations) const;
  void Generate(Random& random, int thread,
                std::span<Operation> operations) const;

  // An operation of that kind, with `key` as its key or argument. `serial`
  // makes written values distinct, where the model gains by that.
  Operation MakeOperation(Random& random, uint16_t kind, int64_t key,
                          int64_t serial) const;
  uint16_t DrawKind(Random& random) const;

 private:
  Workload(const Scenario& scenario, const Target& target);

  bool IsDrawn(uint16_t kind) const;
  int64_t DrawKey(Random& random, int64_t serial) const;

  const Scenario* scenario_;
  const Model* model_;
  Roles roles_;
  size_t operations_per_thread_;
  size_t prefill_size_;
  bool distinct_values_;
  // Running totals of the weights, by kind.
  std::vector<double> kinds_;
  std::vector<double> zipf_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_WORKLOAD_H_

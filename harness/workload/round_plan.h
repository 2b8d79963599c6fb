// A round's plan is the operations that it sets out to call on real threads.
// The final reads, and the calls that unblock waiting workers, are not planned,
// because they depend on the results.

#ifndef LINSTRESS_HARNESS_WORKLOAD_ROUND_PLAN_H_
#define LINSTRESS_HARNESS_WORKLOAD_ROUND_PLAN_H_

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "linstress/target.h"

namespace linstress {

struct RoundPlan {
  std::vector<Operation> prefill;
  std::vector<std::vector<Operation>> workers;
};

// Gives a stored plan in the terms of a target's model. A bundle is read before
// it is known which target will replay it.
using StoredPlan = std::function<absl::StatusOr<RoundPlan>(const Target&)>;

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_ROUND_PLAN_H_

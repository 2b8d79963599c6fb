// Searches for the least strengthening of memory orders that removes a failure.
//
// It keeps a list of failing executions. Replays of those choose a small set of
// edits under which none fails; an exploration with those edits then passes, or
// adds to the list.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_
#define LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "harness/failure/failure.h"
#include "harness/workload/job.h"

namespace linstress {

// Explores the edited target, starting near `found`. It adds to `schedules`.
using ExploreEdited = std::function<absl::StatusOr<Result>(
    const std::vector<Edit>& edits, const Recording& found,
    uint64_t& schedules)>;

// Sets the advice of a recording that `job` found, and its orders to
// strengthen. `weak_orders` is whether the target has any.
absl::Status FindRemedy(const Job& job, const ExploreEdited& explore,
                        bool weak_orders, Recording& recording);

// Returns whether the target has each order that `edits` change, and the
// recording does not fail with them.
bool IsRemedy(const Job& job, const Recording& recording,
              const std::vector<Edit>& edits);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_

// Runs a free-form body once, to see whether it has anything to explore.

#ifndef LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_
#define LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_

#include <optional>

#include "absl/status/statusor.h"
#include "harness/explore/explorer.h"

namespace linstress {

// If the test passes, starts no thread and makes no choice, then it has no
// other schedule, and this returns its whole result.
absl::StatusOr<std::optional<ExploreResult>> ResultIfSequential(
    const ExploreJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_

// Runs a free-form body once, to see whether it has anything to explore.

#ifndef LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_
#define LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_

#include <optional>

#include "absl/status/statusor.h"
#include "harness/explore/explorer.h"
#include "harness/trials/trials.h"

namespace linstress {

struct FirstLook {
  // If the test passes, starts no thread and makes no choice, then it has no
  // other schedule, and this is its whole result. So it is if it did not end.
  std::optional<ExploreResult> result;
  absl::Duration time = absl::ZeroDuration();
  // This is set if it failed.
  std::optional<Recorded> failed = {};
};

absl::StatusOr<FirstLook> TakeFirstLook(const ExploreJob& job);

// Does the rest of RunExplore.
absl::StatusOr<ExploreResult> ExploreAfter(FirstLook look,
                                           const ExploreJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_FIRST_LOOK_H_

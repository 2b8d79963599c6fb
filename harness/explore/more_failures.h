// Goes on after an exploration's first failure, so that a lesser fault does not
// hide a worse one.
//
// A failure ends its execution, and a race may be in every execution. So each
// further search passes over the failures that are known, and lets the known
// races happen.

#ifndef LINSTRESS_HARNESS_EXPLORE_MORE_FAILURES_H_
#define LINSTRESS_HARNESS_EXPLORE_MORE_FAILURES_H_

#include "harness/explore/explorer.h"

namespace linstress {

// Adds to the `more_failures` and the counts of a result that has a failure, as
// far as the job's `keep_going` and `second_look` ask. The first search took
// `spent` of the job's duration.
absl::Status FindMoreFailures(const ExploreJob& job, absl::Duration spent,
                              ExploreResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_MORE_FAILURES_H_

// Runs real threads on past each failure, in a fresh process, from the next
// round.

#ifndef LINSTRESS_HARNESS_REPLAY_KEEP_GOING_H_
#define LINSTRESS_HARNESS_REPLAY_KEEP_GOING_H_

#include "harness/replay/pin.h"
#include "harness/stress/runner.h"

namespace linstress {

// Is as RunStress, but only the job's limits end it. Each failure that differs
// from those before it goes in `more_failures`. The counts are of all the runs,
// and the sizes are those of the first.
//
// One fault can give several kinds of wrong result. To tell, it tries for
// `pin_for` to pin each of them.
absl::StatusOr<StressResult> RunStressPastFailures(
    const StressJob& job, absl::Duration pin_for = kQuickPin,
    const Semantics& semantics = {});

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_REPLAY_KEEP_GOING_H_

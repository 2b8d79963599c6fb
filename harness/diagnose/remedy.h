// Searches for the least strengthening of memory orders that removes a failure.
//
// It keeps a list of failing executions. Replays of those choose a small set of
// edits under which none fails; an exploration with those edits then passes, or
// adds to the list.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_
#define LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_

#include "harness/explore/explorer.h"

namespace linstress {

// Sets the advice of a recording that `job` found, and its orders to
// strengthen. `weak_orders` is whether the target has any.
absl::Status Advise(const ExploreJob& job, bool weak_orders,
                    Recording& recording);

// The same for a replay of `earlier`, whose advice is kept if it still holds.
absl::Status AdviseAgain(const ExploreJob& job, const Recording& earlier,
                         Recording& now);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_REMEDY_H_

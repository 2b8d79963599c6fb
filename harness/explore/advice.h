// Adds a fix to a failure that stronger memory orders might remove.

#ifndef LINSTRESS_HARNESS_EXPLORE_ADVICE_H_
#define LINSTRESS_HARNESS_EXPLORE_ADVICE_H_

#include "harness/explore/explorer.h"

namespace linstress {

// Sets the advice of a recording that `job` found, and its orders to
// strengthen. `weak_orders` is whether the target has any.
absl::Status Advise(const ExploreJob& job, bool weak_orders,
                    Recording& recording);

// Does the same for a replay of `earlier`, whose advice is kept if it still
// holds.
absl::Status AdviseAgain(const ExploreJob& job, const Recording& earlier,
                         Recording& now);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_ADVICE_H_

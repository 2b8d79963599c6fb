// Which of the left-over elements the pending takes took. To be given one can
// only help an element, since a pending take need not happen.

#ifndef LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_
#define LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_

#include "checker/monitors/placement.h"

namespace linstress {

// The first pending take goes to the element whose put returned first, and so
// on.
void PairByAge(Ledger& ledger);

// They go first to those that stand in the way soonest. `rest` is the ledger
// without left-over elements, and `placement` is its. This is only a guess.
void PairByUrgency(Ledger& ledger, Discipline discipline, const Ledger& rest,
                   const Placement& placement);

// Whether, by some moment, more elements are certainly in the way than pending
// takes were called.
bool HasTooFewPendingTakes(const Ledger& ledger, Discipline discipline);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_

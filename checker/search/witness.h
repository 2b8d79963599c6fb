// Shrinks a partition that is not linearizable to the operations that show it.
//
// Each step only gives the history more freedom, so none can create a
// violation: operations after the failure go, and those open across it become
// optional; those before a cut give way to every state that they could have
// left, and those open across the cut become optional; reads are dropped.

#ifndef LINSTRESS_CHECKER_SEARCH_WITNESS_H_
#define LINSTRESS_CHECKER_SEARCH_WITNESS_H_

#include <cstddef>

#include "checker/search/budget.h"
#include "linstress/check.h"

namespace linstress {

// The model's own if it has one. Out of budget, the witness is only larger.
Witness FindWitness(const Partition& partition, const Decision& decision,
                    Engine engine, Budget& budget);

// All of a witness but its start. `why` completes "... cannot be placed: ".
Witness WitnessOf(const History& history, std::span<const Interval> intervals,
                  const Interval& blocked, absl::string_view why);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_WITNESS_H_

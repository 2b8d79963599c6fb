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

// `blocked` is the Decision's. Out of budget, the witness is only larger.
Witness FindWitness(const Partition& partition, size_t blocked, Engine engine,
                    Budget& budget);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_WITNESS_H_

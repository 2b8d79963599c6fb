// What a verdict says of the history around its partition.

#ifndef LINSTRESS_CHECKER_SEARCH_REMARKS_H_
#define LINSTRESS_CHECKER_SEARCH_REMARKS_H_

#include <string>

#include "linstress/check.h"

namespace linstress {

// For Partitions::forbidden_failure.
Witness WitnessOfForbiddenFailure(const History& history, size_t operation);

// Adds what a reader may think would excuse the blocked operation, and does
// not: a write that was :fail, or its being allowed to fail.
void AddRemarks(const History& history, Witness& witness);

// Why the partition was hard, in clauses that each start with "; ". `machine`
// is its.
std::string WhyHard(const Partition& partition, StateMachine& machine,
                    Engine engine);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_REMARKS_H_

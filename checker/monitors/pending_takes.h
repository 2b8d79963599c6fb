// Which of the left-over elements the pending takes took.

#ifndef LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_
#define LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_

#include <cstdint>
#include <vector>

#include "checker/monitors/placement.h"

namespace linstress {

// The left-over elements, in the order in which their puts returned.
std::vector<uint32_t> LeftOverByAge(const Ledger& ledger);

// The same, by how soon each stands in the way. `rest` is the ledger without
// them, and `placement` is its. This is a guess, to be checked.
std::vector<uint32_t> LeftOverByUrgency(const Ledger& ledger,
                                        Discipline discipline,
                                        const Ledger& rest,
                                        const Placement& placement);

// Whether, by some moment, more of them are certainly in the way than pending
// takes were called.
bool HasTooFewPendingTakes(const Ledger& ledger, Discipline discipline);

// Gives the first of `left_over` the first pending take, and so on. That can
// only help, since a pending take need not happen.
void PairWithPendingTakes(const std::vector<uint32_t>& left_over,
                          Ledger& ledger);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_PENDING_TAKES_H_

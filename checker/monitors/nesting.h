// The stack's rule, after Lee and Mathur (2025): an element whose put and take
// each have a moment in no remaining core can lie beneath all that remain.

#ifndef LINSTRESS_CHECKER_MONITORS_NESTING_H_
#define LINSTRESS_CHECKER_MONITORS_NESTING_H_

#include <vector>

#include "checker/monitors/placement.h"

namespace linstress {

// Whether they all can, in turn. Appends their lives, bottom first, unless
// `lives` is null.
bool PlaceNested(const Ledger& ledger, LargeArray<Placement::Life>* lives);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_NESTING_H_

// Decides a deque, or a container with a capacity, for which no rule is known.
// It runs through one order of the events, and at each step that is not legal
// names the swaps of which every legal order has one. That is exact, and may
// give up.

#ifndef LINSTRESS_CHECKER_MONITORS_REPAIR_H_
#define LINSTRESS_CHECKER_MONITORS_REPAIR_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "checker/monitors/container.h"

namespace linstress {

// Whether `events`, which keep real-time order, could be made legal. Nothing if
// that took too long.
std::optional<bool> Repair(const Ledger& ledger, const Container& container,
                           std::vector<uint32_t>& events);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_REPAIR_H_

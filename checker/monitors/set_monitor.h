// Decides one key of a set history without search, in O(n log threads).
// docs/monitors.md has the argument for why it is right.

#ifndef LINSTRESS_CHECKER_MONITORS_SET_MONITOR_H_
#define LINSTRESS_CHECKER_MONITORS_SET_MONITOR_H_

#include <cstdint>
#include <span>
#include <vector>

#include "linstress/model.h"

namespace linstress {

enum SetOperation : uint16_t { kSetInsert, kSetDelete, kSetContains };

Decision MonitorSet(std::span<const Interval> intervals, bool present,
                    std::vector<uint32_t>* order);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_SET_MONITOR_H_

// From the moments at which things happen to one sequence of them.

#ifndef LINSTRESS_CHECKER_MONITORS_EVENTS_H_
#define LINSTRESS_CHECKER_MONITORS_EVENTS_H_

#include <cstdint>
#include <vector>

#include "checker/monitors/placement.h"

namespace linstress {

// Numbers all that happens to a ledger: element e's put is 2e and its take is
// 2e + 1. Then come the empty results, the full ones, and the end.
class Events {
 public:
  explicit Events(const Ledger& ledger)
      : ledger_(ledger),
        first_empty_(2 * ledger.elements.size()),
        first_full_(first_empty_ + ledger.empties.size()),
        end_(first_full_ + ledger.fulls.size()) {}

  static uint32_t Put(uint32_t element) { return 2 * element; }
  static uint32_t Take(uint32_t element) { return 2 * element + 1; }
  static uint32_t ElementOf(uint32_t event) { return event / 2; }

  uint32_t end() const { return end_; }
  bool IsPut(uint32_t event) const {
    return event < first_empty_ && event % 2 == 0;
  }
  bool IsTake(uint32_t event) const {
    return event < first_empty_ && event % 2 == 1;
  }
  bool IsEmpty(uint32_t event) const {
    return event >= first_empty_ && event < first_full_;
  }
  Span SpanOf(uint32_t event) const;

  // All of them, in the order that `placement` gives.
  std::vector<uint32_t> InOrder(const Placement& placement) const;
  // The other way: puts as late as `events` allow, and all else as early.
  Placement PlacementOf(const std::vector<uint32_t>& events) const;
  // Appends the intervals of those that come before the end.
  void AppendIntervals(const std::vector<uint32_t>& events,
                       std::vector<uint32_t>& order) const;

 private:
  const Ledger& ledger_;
  const uint32_t first_empty_;
  const uint32_t first_full_;
  const uint32_t end_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_EVENTS_H_

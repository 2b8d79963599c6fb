#include "checker/monitors/events.h"

#include <algorithm>
#include <numeric>

namespace linstress {

Span Events::SpanOf(uint32_t event) const {
  if (event < first_empty_) {
    const Element& element = ledger_.elements[ElementOf(event)];
    return IsPut(event) ? element.put : element.take;
  }
  if (event < first_full_) return ledger_.empties[event - first_empty_];
  return event < end_ ? ledger_.fulls[event - first_full_]
                      : Span{ledger_.end, ledger_.end};
}

std::vector<uint32_t> Events::InOrder(const Placement& placement) const {
  // Within one moment: takes, empty results, puts, and full results. An element
  // that lives for no time is put just before its take.
  const auto each = [&](auto visit) {
    const LargeArray<Placement::Life>& lives = placement.lives;
    visit(end_, ledger_.end);
    for (size_t i = 0; i < lives.size(); ++i) {
      const auto& life =
          lives[placement.takes_reversed ? lives.size() - 1 - i : i];
      if (life.put == life.take) visit(Put(life.element), life.put);
      visit(Take(life.element), life.take);
    }
    for (uint32_t i = 0; i < placement.empties.size(); ++i)
      visit(first_empty_ + i, placement.empties[i]);
    for (const auto& life : lives) {
      if (life.put != life.take) visit(Put(life.element), life.put);
    }
    for (uint32_t i = 0; i < placement.fulls.size(); ++i)
      visit(first_full_ + i, placement.fulls[i]);
  };
  std::vector<uint32_t> starts(ledger_.end + 2);
  each([&](uint32_t /*event*/, Moment moment) { ++starts[moment + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<uint32_t> events(starts.back());
  each(
      [&](uint32_t event, Moment moment) { events[starts[moment]++] = event; });
  return events;
}

Placement Events::PlacementOf(const std::vector<uint32_t>& events) const {
  Placement placement;
  placement.lives.resize(ledger_.elements.size());
  placement.empties.resize(ledger_.empties.size());
  Moment earliest = 0;
  for (const uint32_t event : events) {
    earliest = std::max(earliest, SpanOf(event).first);
    if (IsTake(event))
      placement.lives[ElementOf(event)] = {ElementOf(event), 0, earliest};
    if (IsEmpty(event)) placement.empties[event - first_empty_] = earliest;
  }
  Moment latest = ledger_.end;
  for (auto event = events.rbegin(); event != events.rend(); ++event) {
    latest = std::min(latest, SpanOf(*event).last);
    if (IsPut(*event)) placement.lives[ElementOf(*event)].put = latest;
  }
  return placement;
}

void Events::AppendIntervals(const std::vector<uint32_t>& events,
                             std::vector<uint32_t>& order) const {
  for (const uint32_t event : events) {
    if (event == end_) return;
    if (const Moment call = SpanOf(event).first; call >= ledger_.initial.size())
      order.push_back(call - ledger_.initial.size());
  }
}

}  // namespace linstress

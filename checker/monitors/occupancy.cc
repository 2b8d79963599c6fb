#include "checker/monitors/occupancy.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace linstress {
namespace {

// For each moment, how many of the items are there. `range` gives an item's
// first moment, and the one after its last.
template <typename Item, typename Range>
std::vector<int32_t> CountOver(Moment end, const LargeArray<Item>& items,
                               Range range) {
  std::vector<int32_t> counts(end + 2);
  for (const Item& item : items) {
    const std::pair<Moment, Moment> moments = range(item);
    if (moments.first >= moments.second) continue;
    ++counts[moments.first];
    --counts[moments.second];
  }
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  return counts;
}

}  // namespace

Occupancy::Occupancy(const Ledger& ledger, int64_t capacity)
    : ledger_(ledger),
      capacity_(capacity),
      least_(CountOver(ledger.end, ledger.elements,
                       [](const Element& element) {
                         return std::pair(element.put.last, element.take.first);
                       })),
      most_(CountOver(ledger.end, ledger.elements, [](const Element& element) {
        return std::pair(element.put.first, element.take.last + 1);
      })) {}

std::optional<Moment> Occupancy::Overfull() const {
  const auto over =
      std::find_if(least_.begin(), least_.end(),
                   [&](int32_t count) { return count > capacity_; });
  if (over == least_.end()) return std::nullopt;
  return over - least_.begin();
}

int64_t Occupancy::MostDuring(Span span) const {
  return *std::max_element(most_.begin() + span.first,
                           most_.begin() + span.last + 1);
}

std::optional<Span> Occupancy::FalselyFull() const {
  for (const Span full : ledger_.fulls) {
    if (MostDuring(full) < capacity_) return full;
  }
  return std::nullopt;
}

void Occupancy::PlaceFulls(Placement& placement) const {
  const std::vector<int32_t> placed =
      CountOver(ledger_.end, placement.lives, [](const Placement::Life& life) {
        return std::pair(life.put, life.take);
      });
  const auto promise = [&](Moment moment) {
    return std::pair(most_[moment] >= capacity_, placed[moment]);
  };
  for (const Span full : ledger_.fulls) {
    Moment best = full.first;
    for (Moment moment = full.first; moment <= full.last; ++moment) {
      if (promise(moment) > promise(best)) best = moment;
    }
    placement.fulls.push_back(best);
  }
}

}  // namespace linstress

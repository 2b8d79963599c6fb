#include "checker/monitors/placement.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "checker/monitors/nesting.h"
#include "checker/util/large_array.h"
#include "checker/util/radix_sort.h"

namespace linstress {
namespace {

using Lives = LargeArray<Placement::Life>;

Placement::Life PutAsLateAsPossible(const Ledger& ledger, uint32_t element,
                                    Moment take) {
  return {element, std::min(ledger.elements[element].put.last, take), take};
}

void PlaceAnyhow(const Ledger& ledger, Lives& lives) {
  for (uint32_t i = 0; i < ledger.elements.size(); ++i)
    lives.push_back(
        PutAsLateAsPossible(ledger, i, ledger.elements[i].EarliestTake()));
}

// For each moment, the latest call of a take among the elements put before it.
LargeArray<Moment> AllOutBy(const Ledger& ledger) {
  LargeArray<Moment> all_out(ledger.end + 2);
  for (const Element& element : ledger.elements) {
    Moment& latest = all_out[element.put.last + 1];
    latest = std::max(latest, element.take.first);
  }
  std::partial_sum(all_out.begin(), all_out.end(), all_out.begin(),
                   [](Moment a, Moment b) { return std::max(a, b); });
  return all_out;
}

// The same for each element's put, among those of its own producer.
LargeArray<Moment> AllOfTheProducerOutBy(
    const Ledger& ledger, const std::vector<uint32_t>& producers) {
  const LargeArray<Element>& elements = ledger.elements;
  // A call is even, and comes before the returns of its moment.
  LargeArray<std::pair<uint64_t, uint32_t>> events;
  events.reserve(2 * elements.size());
  for (uint32_t i = 0; i < elements.size(); ++i) {
    events.emplace_back(uint64_t{elements[i].put.first} * 2, i);
    events.emplace_back(uint64_t{elements[i].put.last} * 2 + 1, i);
  }
  RadixSort(events, [](const auto& event) { return event.first; });
  LargeArray<Moment> all_out(ledger.end + 1);
  std::vector<Moment> latest(elements.size());
  for (const auto& [time, i] : events) {
    Moment& own = latest[producers[i]];
    if (time % 2 == 0) {
      all_out[time / 2] = own;
    } else {
      own = std::max(own, elements[i].take.first);
    }
  }
  return all_out;
}

// Each element is taken as soon as all that were put before it can be out. With
// `producers`, each of them has a queue of its own.
bool PlaceOldestFirst(const Ledger& ledger, const LargeArray<Moment>& all_out,
                      const std::vector<uint32_t>& producers, Lives* lives) {
  const LargeArray<Element>& elements = ledger.elements;
  for (uint32_t i = 0; i < elements.size(); ++i) {
    const Moment take =
        std::max(elements[i].EarliestTake(), all_out[elements[i].put.first]);
    if (take > elements[i].take.last) return false;
    if (lives != nullptr)
      lives->push_back(PutAsLateAsPossible(ledger, i, take));
  }
  if (lives == nullptr) return true;

  RadixSort(*lives, [&](const Placement::Life& life) {
    return uint64_t{life.take} << 32 | elements[life.element].put.first;
  });
  std::vector<Moment> next_put(producers.size() + 1, ledger.end);
  for (auto life = lives->rbegin(); life != lives->rend(); ++life) {
    Moment& bound = next_put[producers.empty() ? 0 : producers[life->element]];
    life->put = bound = std::min(life->put, bound);
  }
  return true;
}

// From the largest down, each is taken as soon as no larger one is in its core.
bool PlaceLargestFirst(const Ledger& ledger, Lives* lives) {
  constexpr size_t kPrefetchDistance = 16;
  struct Ranked {
    // Smaller for a larger value.
    uint64_t rank;
    uint32_t element;
  };
  LargeArray<Ranked> ranked;
  ranked.reserve(ledger.elements.size());
  for (uint32_t i = 0; i < ledger.elements.size(); ++i) {
    const int64_t value = ledger.ValueAt(ledger.elements[i].put.first).bits;
    ranked.push_back({uint64_t{INT64_MAX} - static_cast<uint64_t>(value), i});
  }
  RadixSort(ranked, [](const Ranked& item) { return item.rank; });

  MomentSet free(ledger.end);
  for (Moment moment = 0; moment <= ledger.end; ++moment) free.Insert(moment);
  for (size_t i = 0; i < ranked.size(); ++i) {
    if (i + kPrefetchDistance < ranked.size())
      __builtin_prefetch(
          &ledger.elements[ranked[i + kPrefetchDistance].element]);
    const Ranked& item = ranked[i];
    const Element& element = ledger.elements[item.element];
    const Moment take = free.Next(element.EarliestTake());
    if (take > element.take.last) return false;
    if (lives != nullptr)
      lives->push_back(PutAsLateAsPossible(ledger, item.element, take));
    for (Moment covered = free.Next(element.put.last + 1);
         covered < element.take.first; covered = free.Next(covered)) {
      free.Erase(covered);
    }
  }
  return true;
}

// Gives each empty result the first of its moments that is in no core.
bool PlaceEmpties(const Ledger& ledger, const LargeArray<Moment>& all_out,
                  Placement* placement) {
  if (ledger.empties.empty()) return true;
  MomentSet free(ledger.end);
  for (Moment moment = 0; moment <= ledger.end;
       moment = std::max(moment + 1, all_out[moment])) {
    if (all_out[moment] <= moment) free.Insert(moment);
  }
  for (const Span empty : ledger.empties) {
    const Moment moment = free.Next(empty.first);
    if (moment > empty.last) return false;
    if (placement != nullptr) placement->empties.push_back(moment);
  }
  return true;
}

}  // namespace

bool Place(const Ledger& ledger, Discipline discipline, Placement* placement) {
  const LargeArray<Moment> all_out = AllOutBy(ledger);
  if (!PlaceEmpties(ledger, all_out, placement)) return false;
  Lives* lives = placement == nullptr ? nullptr : &placement->lives;
  switch (discipline) {
    case Discipline::kOldest:
      return PlaceOldestFirst(ledger, all_out, {}, lives);
    case Discipline::kOldestOfAThread: {
      const std::vector<uint32_t> producers = ledger.Producers();
      return PlaceOldestFirst(ledger, AllOfTheProducerOutBy(ledger, producers),
                              producers, lives);
    }
    case Discipline::kNewest:
      if (placement != nullptr) placement->takes_reversed = true;
      return PlaceNested(ledger, lives);
    case Discipline::kLargest:
      return PlaceLargestFirst(ledger, lives);
    default:
      if (lives != nullptr) PlaceAnyhow(ledger, *lives);
      return true;
  }
}

}  // namespace linstress

#include "checker/monitors/placement.h"

#include <algorithm>
#include <utility>

#include "checker/monitors/nesting.h"
#include "checker/util/machine.h"
#include "checker/util/radix_sort.h"

namespace linstress {
namespace {

using Lives = std::vector<Placement::Life>;

Moment EarliestTake(const Element& element) {
  return std::max(element.put.first, element.take.first);
}

Placement::Life PutAsLateAsPossible(const Ledger& ledger, uint32_t element,
                                    Moment take) {
  return {element, std::min(ledger.elements[element].put.last, take), take};
}

void PlaceAnyhow(const Ledger& ledger, Lives& lives) {
  for (uint32_t i = 0; i < ledger.elements.size(); ++i)
    lives.push_back(
        PutAsLateAsPossible(ledger, i, EarliestTake(ledger.elements[i])));
}

// Each element is taken as soon as all that were put before it can be out. With
// `producers`, only those of the same producer count.
bool PlaceOldestFirst(const Ledger& ledger,
                      const std::vector<uint32_t>& producers, Lives* lives) {
  constexpr uint32_t kNone = UINT32_MAX;
  const std::vector<Element>& elements = ledger.elements;
  const auto line = [&](uint32_t i) {
    return producers.empty() ? 0 : producers[i];
  };
  const size_t lines =
      producers.empty()
          ? 1
          : 1 + *std::max_element(producers.begin(), producers.end());

  struct Puts {
    uint32_t called = kNone;
    // The head of a list through `next`.
    uint32_t returned = kNone;
  };
  std::vector<Puts> at = LargeArray<Puts>(ledger.end + 1);
  std::vector<uint32_t> next = LargeArray<uint32_t>(elements.size());
  for (uint32_t i = 0; i < elements.size(); ++i) {
    at[elements[i].put.first].called = i;
    next[i] = std::exchange(at[elements[i].put.last].returned, i);
  }
  std::vector<Moment> all_out(lines);
  for (const auto [called, returned] : at) {
    if (called != kNone) {
      const Moment take =
          std::max(EarliestTake(elements[called]), all_out[line(called)]);
      if (take > elements[called].take.last) return false;
      if (lives != nullptr)
        lives->push_back(PutAsLateAsPossible(ledger, called, take));
    }
    for (uint32_t i = returned; i != kNone; i = next[i])
      all_out[line(i)] = std::max(all_out[line(i)], elements[i].take.first);
  }
  if (lives == nullptr) return true;

  RadixSort(*lives, [](const Placement::Life& life) { return life.take; });
  std::vector<Moment> next_put(lines, ledger.end);
  for (auto life = lives->rbegin(); life != lives->rend(); ++life) {
    Moment& bound = next_put[line(life->element)];
    life->put = bound = std::min(life->put, bound);
  }
  return true;
}

// From the largest down, each is taken as soon as no larger one is in its core.
bool PlaceLargestFirst(const Ledger& ledger, Lives* lives) {
  struct Ranked {
    // Smaller for a larger value.
    uint64_t rank;
    uint32_t element;
  };
  std::vector<Ranked> ranked = LargeArray<Ranked>(ledger.elements.size());
  for (uint32_t i = 0; i < ranked.size(); ++i) {
    const int64_t value = ledger.ValueAt(ledger.elements[i].put.first).bits;
    ranked[i] = {uint64_t{INT64_MAX} - static_cast<uint64_t>(value), i};
  }
  RadixSort(ranked, [](const Ranked& item) { return item.rank; });

  MomentSet free(ledger.end);
  for (Moment moment = 0; moment <= ledger.end; ++moment) free.Insert(moment);
  for (const Ranked& item : ranked) {
    const Element& element = ledger.elements[item.element];
    const Moment take = free.Next(EarliestTake(element));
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

}  // namespace

MomentSet FreeMoments(const Ledger& ledger) {
  std::vector<Moment> covered_until = LargeArray<Moment>(ledger.end + 1);
  for (const Element& element : ledger.elements) {
    Moment& until = covered_until[element.put.last];
    until = std::max(until, element.take.first);
  }
  MomentSet free(ledger.end);
  Moment until = 0;
  for (Moment moment = 0; moment <= ledger.end; ++moment) {
    if (moment >= until) free.Insert(moment);
    until = std::max(until, covered_until[moment]);
  }
  return free;
}

bool Place(const Ledger& ledger, Discipline discipline, Placement* placement) {
  if (!ledger.empties.empty()) {
    const MomentSet free = FreeMoments(ledger);
    for (const Span empty : ledger.empties) {
      const Moment moment = free.Next(empty.first);
      if (moment > empty.last) return false;
      if (placement != nullptr) placement->empties.push_back(moment);
    }
  }
  Lives* lives = placement == nullptr ? nullptr : &placement->lives;
  switch (discipline) {
    case Discipline::kOldest:
      return PlaceOldestFirst(ledger, {}, lives);
    case Discipline::kOldestOfAThread:
      return PlaceOldestFirst(ledger, ledger.Producers(), lives);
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

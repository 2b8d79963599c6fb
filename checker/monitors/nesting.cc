#include "checker/monitors/nesting.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "checker/monitors/events.h"
#include "checker/util/large_array.h"

namespace linstress {
namespace {

bool HasCore(const Element& element) {
  return element.put.Precedes(element.take);
}

// How many cores cover each moment. A node holds the least count below it, less
// its parent's, so adding to a range touches only the range's two edges.
class Cover {
 public:
  explicit Cover(const Ledger& ledger)
      : leaves_(std::bit_ceil(size_t{ledger.end} + 2)), tree_(2 * leaves_) {
    int32_t* counts = &tree_[leaves_];
    for (const Element& element : ledger.elements) {
      if (!HasCore(element)) continue;
      ++counts[element.put.last + 1];
      --counts[element.take.first];
    }
    counts[ledger.end + 1] = kRetired;
    std::partial_sum(counts, counts + leaves_, counts);
    for (size_t node = leaves_ - 1; node > 0; --node) Lift(node);
  }

  void RemoveCore(const Element& element) {
    size_t left = leaves_ + element.put.last;
    size_t right = leaves_ + element.take.first;
    while (left / 2 != right / 2) {
      tree_[left | 1] -= 1 - static_cast<int32_t>(left % 2);
      tree_[right & ~size_t{1}] -= static_cast<int32_t>(right % 2);
      Lift(left /= 2);
      Lift(right /= 2);
    }
    for (left /= 2; left > 0 && Lift(left);) left /= 2;
  }

  // Reports the moments that have come to be in no core, each only once.
  template <typename Report>
  void TakeFreed(const Report& report, size_t node = 1) {
    if (tree_[node] != 0) return;
    if (node >= leaves_) {
      tree_[node] = kRetired;
      report(node - leaves_);
      return;
    }
    TakeFreed(report, 2 * node);
    TakeFreed(report, 2 * node + 1);
    Lift(node);
  }

 private:
  static constexpr int32_t kRetired = 1 << 30;

  // Returns whether the node changed.
  bool Lift(size_t node) {
    const int32_t least = std::min(tree_[2 * node], tree_[2 * node + 1]);
    tree_[2 * node] -= least;
    tree_[2 * node + 1] -= least;
    tree_[node] += least;
    return least != 0;
  }

  const size_t leaves_;
  LargeArray<int32_t> tree_;
};

// The puts and takes that have no free moment yet, by their first moments. A
// node holds one more than the latest last moment below it.
class Waiting {
 public:
  explicit Waiting(Moment end)
      : leaves_(std::bit_ceil(size_t{end} + 1)),
        tree_(2 * leaves_),
        events_(end) {}

  void Add(uint32_t event, Span span) {
    events_[span.first] = event;
    longest_ = std::max(longest_, span.last - span.first);
    for (size_t node = leaves_ + span.first;
         node > 0 && tree_[node] <= span.last; node /= 2)
      tree_[node] = span.last + 1;
  }

  // Reports and forgets those that contain `moment`. What a node above them
  // holds may then be too late, which costs one look and is then put right.
  template <typename Report>
  void TakeContaining(Moment moment, const Report& report) {
    size_t node = leaves_ + moment;
    TakeBelow(node, moment, report);
    for (size_t passed = 0, width = 1; node > 1 && passed < longest_;
         node /= 2, width *= 2) {
      if (node % 2 == 0) continue;
      TakeBelow(node - 1, moment, report);
      passed += width;
    }
  }

 private:
  template <typename Report>
  void TakeBelow(size_t node, Moment moment, const Report& report) {
    if (tree_[node] <= moment) return;
    if (node >= leaves_) {
      tree_[node] = 0;
      report(events_[node - leaves_]);
      return;
    }
    TakeBelow(2 * node, moment, report);
    TakeBelow(2 * node + 1, moment, report);
    tree_[node] = std::max(tree_[2 * node], tree_[2 * node + 1]);
  }

  const size_t leaves_;
  LargeArray<Moment> tree_;
  LargeArray<uint32_t> events_;
  Moment longest_ = 0;
};

}  // namespace

bool PlaceNested(const Ledger& ledger, LargeArray<Placement::Life>* lives) {
  const LargeArray<Element>& elements = ledger.elements;
  Waiting waiting(ledger.end);
  // How many of its two operations wait.
  std::vector<uint8_t> waits(elements.size());
  size_t remaining = 0;
  for (uint32_t i = 0; i < elements.size(); ++i) {
    const Element& element = elements[i];
    if (!HasCore(element)) {
      const Moment both = element.EarliestTake();
      if (lives != nullptr) lives->push_back({i, both, both});
      continue;
    }
    ++remaining;
    waiting.Add(Events::Put(i), element.put);
    // The end is always free.
    waits[i] = ledger.IsLeftOver(element) ? 1 : 2;
    if (waits[i] == 2) waiting.Add(Events::Take(i), element.take);
  }

  Cover cover(ledger);
  MomentSet free(ledger.end);
  std::vector<uint32_t> ready;
  for (;; --remaining) {
    cover.TakeFreed([&](Moment moment) {
      free.Insert(moment);
      waiting.TakeContaining(moment, [&](uint32_t event) {
        const uint32_t element = Events::ElementOf(event);
        if (--waits[element] == 0) ready.push_back(element);
      });
    });
    if (ready.empty()) return remaining == 0;
    const Element& bottom = elements[ready.back()];
    if (lives != nullptr) {
      lives->push_back({ready.back(), free.Previous(bottom.put.last),
                        free.Next(bottom.take.first)});
    }
    ready.pop_back();
    cover.RemoveCore(bottom);
  }
}

}  // namespace linstress

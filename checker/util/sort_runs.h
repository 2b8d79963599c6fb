// Sorting for logs, which come nearly in order or as one sorted run a thread.

#ifndef LINSTRESS_CHECKER_UTIL_SORT_RUNS_H_
#define LINSTRESS_CHECKER_UTIL_SORT_RUNS_H_

#include <algorithm>
#include <cstddef>
#include <vector>

namespace linstress {

// Sorts by insertion for as long as items are only a little late. Returns
// whether that was to the end.
template <typename Iterator, typename Less>
bool SortIfNearlySorted(Iterator first, Iterator last, Less less) {
  constexpr ptrdiff_t kMovesForEach = 32;
  constexpr ptrdiff_t kMaxCredit = 1 << 14;
  ptrdiff_t credit = 0;
  for (Iterator next = first; next != last; ++next) {
    const auto item = *next;
    Iterator hole = next;
    for (; hole != first && less(item, hole[-1]); --hole) *hole = hole[-1];
    *hole = item;
    credit = std::min(credit + kMovesForEach, kMaxCredit) - (next - hole);
    if (credit < 0) return false;
  }
  return true;
}

// Stable, in O(n log runs).
template <typename Items, typename Less>
void SortRuns(Items& items, Less less) {
  using Iterator = typename Items::iterator;
  constexpr ptrdiff_t kShortRun = 16;
  const Iterator first_break =
      std::is_sorted_until(items.begin(), items.end(), less);
  if (first_break == items.end()) return;
  const bool long_runs =
      std::is_sorted_until(first_break, items.end(), less) - first_break >
      kShortRun;
  if (!long_runs && SortIfNearlySorted(items.begin(), items.end(), less))
    return;
  std::vector<Iterator> starts = {items.begin()};
  while (starts.back() != items.end()) {
    starts.push_back(std::is_sorted_until(starts.back(), items.end(), less));
  }
  const size_t runs = starts.size() - 1;
  for (size_t width = 1; width < runs; width *= 2) {
    for (size_t i = 0; i + width < runs; i += 2 * width) {
      const Iterator middle = starts[i + width];
      const Iterator end = starts[std::min(i + 2 * width, runs)];
      // Only where the two runs overlap does anything move.
      std::inplace_merge(
          std::upper_bound(starts[i], middle, *middle, less), middle,
          std::lower_bound(middle, end, *(middle - 1), less), less);
    }
  }
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_SORT_RUNS_H_

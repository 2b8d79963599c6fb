// Sorting for logs, which come nearly in order or as one sorted run a thread.

#ifndef LINSTRESS_CHECKER_UTIL_SORT_RUNS_H_
#define LINSTRESS_CHECKER_UTIL_SORT_RUNS_H_

#include <algorithm>
#include <cstddef>
#include <vector>

namespace linstress {

// Stable, in O(n log runs).
template <typename T, typename Less>
void SortRuns(std::vector<T>& items, Less less) {
  using Iterator = typename std::vector<T>::iterator;
  if (std::is_sorted(items.begin(), items.end(), less)) return;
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

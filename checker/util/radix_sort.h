// Sorting many items by an unsigned key.

#ifndef LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_
#define LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <numeric>

#include "checker/util/large_array.h"

namespace linstress {

// Stable. It splits by the highest bits in which keys differ, and then sorts
// each part, which by then fits the cache.
template <typename T, typename Key>
void RadixSort(LargeArray<T>& items, Key key) {
  constexpr int kBits = 11;
  const auto less = [&](const T& a, const T& b) { return key(a) < key(b); };
  if (items.size() < size_t{1} << kBits) {
    std::stable_sort(items.begin(), items.end(), less);
    return;
  }
  const auto [least, most] =
      std::minmax_element(items.begin(), items.end(), less);
  const uint64_t base = key(*least);
  const int width = std::bit_width(key(*most) - base);
  const int shift = std::max(0, width - kBits);
  const auto part = [&](const T& item) { return (key(item) - base) >> shift; };
  std::array<size_t, (1 << kBits) + 1> starts{};
  for (const T& item : items) ++starts[part(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  LargeArray<T> sorted(items.size());
  for (const T& item : items) sorted[starts[part(item)]++] = item;
  auto first = sorted.begin();
  for (const size_t end : starts) {
    if (shift > 0) std::stable_sort(first, sorted.begin() + end, less);
    first = sorted.begin() + end;
  }
  items.swap(sorted);
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_

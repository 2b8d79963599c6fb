// Sorting many items by an unsigned key.

#ifndef LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_
#define LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <vector>

#include "checker/util/large_array.h"

namespace linstress {

// Splits by the highest bits in which keys differ, and then sorts each part.
// Items with equal keys end in any order.
template <typename T, typename Key>
void RadixSort(LargeArray<T>& items, Key key) {
  constexpr size_t kFewItems = 1024;
  const auto less = [&](const T& a, const T& b) { return key(a) < key(b); };
  if (items.size() <= kFewItems) {
    std::sort(items.begin(), items.end(), less);
    return;
  }
  const auto [least, most] =
      std::minmax_element(items.begin(), items.end(), less);
  const uint64_t base = key(*least);
  const int width = std::bit_width(key(*most) - base);
  // A few items to a part.
  const int bits = std::min<int>(16, std::bit_width(items.size()) - 2);
  const int shift = std::max(0, width - bits);
  const auto part = [&](const T& item) { return (key(item) - base) >> shift; };
  std::vector<uint32_t> starts((size_t{1} << bits) + 1);
  for (const T& item : items) ++starts[part(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  LargeArray<T> sorted(items.size());
  for (const T& item : items) sorted[starts[part(item)]++] = item;
  auto first = sorted.begin();
  for (const size_t end : starts) {
    std::sort(first, sorted.begin() + end, less);
    first = sorted.begin() + end;
  }
  items.swap(sorted);
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_RADIX_SORT_H_

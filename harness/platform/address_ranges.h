// A map from ranges of addresses to values, which is built once.

#ifndef LINSTRESS_HARNESS_PLATFORM_ADDRESS_RANGES_H_
#define LINSTRESS_HARNESS_PLATFORM_ADDRESS_RANGES_H_

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace linstress {

template <typename T>
class AddressRanges {
 public:
  struct Range {
    uint64_t begin;
    uint64_t end;
    T value;
  };

  AddressRanges() = default;
  // Of the ranges that begin at one address, only the first is kept. Those are
  // aliases, or copies of an inline function of which the linker kept the
  // first.
  explicit AddressRanges(std::vector<Range> ranges)
      : ranges_(std::move(ranges)) {
    std::stable_sort(
        ranges_.begin(), ranges_.end(),
        [](const Range& a, const Range& b) { return a.begin < b.begin; });
    ranges_.erase(std::unique(ranges_.begin(), ranges_.end(),
                              [](const Range& a, const Range& b) {
                                return a.begin == b.begin;
                              }),
                  ranges_.end());
  }

  bool empty() const { return ranges_.empty(); }

  // Returns null if no range has the address.
  const T* Find(uint64_t address) const {
    const auto after = std::partition_point(
        ranges_.begin(), ranges_.end(),
        [&](const Range& range) { return range.begin <= address; });
    return after != ranges_.begin() && address < after[-1].end
               ? &after[-1].value
               : nullptr;
  }

 private:
  std::vector<Range> ranges_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ADDRESS_RANGES_H_

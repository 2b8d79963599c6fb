// Numbers values as they appear. The table holds only a number and a few bits
// of hash for each, since looking values up is much of a monitor's time: five
// bytes for each operation stay in the cache, where a hash map of the values
// does not.

#ifndef LINSTRESS_CHECKER_MONITORS_VALUE_NUMBERS_H_
#define LINSTRESS_CHECKER_MONITORS_VALUE_NUMBERS_H_

#include <bit>
#include <cstdint>

#include "absl/hash/hash.h"
#include "absl/numeric/int128.h"
#include "checker/util/large_array.h"
#include "linstress/history.h"

namespace linstress {

class ValueNumbers {
 public:
  // For at most `count` values.
  explicit ValueNumbers(uint32_t count)
      : slots_(size_t{count} + count / 4 + 1),
        number_mask_((uint64_t{1} << std::bit_width(count)) - 1) {}

  // Also starts to fetch the value's place in the table.
  uint64_t Hash(Value value) const {
    const uint64_t hash = absl::HashOf(value) * 0x9E3779B97F4A7C15;
    __builtin_prefetch(&slots_[Home(hash)]);
    return hash;
  }

  // The number for which `matches` is true, or else the next one.
  template <typename Matches>
  uint32_t Of(uint64_t hash, Matches matches) {
    const uint32_t tag = static_cast<uint32_t>(hash >> 8) & ~number_mask_;
    for (size_t at = Home(hash);; at = at + 1 == slots_.size() ? 0 : at + 1) {
      if (slots_[at] == 0) {
        slots_[at] = tag | ++count_;
        return count_ - 1;
      }
      const uint32_t number = (slots_[at] ^ tag) - 1;
      if (number < number_mask_ && matches(number)) return number;
    }
  }

 private:
  size_t Home(uint64_t hash) const {
    return absl::Uint128High64(absl::uint128(hash) * slots_.size());
  }

  // 0, or a tag above one more than a number.
  LargeArray<uint32_t> slots_;
  const uint32_t number_mask_;
  uint32_t count_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_VALUE_NUMBERS_H_

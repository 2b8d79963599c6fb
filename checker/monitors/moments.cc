#include "checker/monitors/moments.h"

#include <algorithm>
#include <bit>

namespace linstress {

void LastCalls::Load(size_t start) {
  start_ = start;
  const size_t count = std::min(calls_.size(), intervals_.size() - start);
  for (size_t i = 0; i < count; ++i) calls_[i] = intervals_[start + i].call;
  std::fill_n(calls_.begin() + count, std::min(kNear, calls_.size() - count),
              INT64_MAX);
}

size_t LastCalls::Far(size_t index, int64_t deadline) const {
  for (size_t step = std::bit_floor(intervals_.size()); step > 0; step /= 2) {
    if (index + step < intervals_.size() &&
        intervals_[index + step].call <= deadline)
      index += step;
  }
  return index;
}

MomentSet::MomentSet(Moment last) {
  do {
    last /= 64;
    levels_.emplace_back(last + 1);
  } while (last > 0);
}

void MomentSet::Insert(Moment moment) {
  for (std::vector<uint64_t>& level : levels_) {
    const uint64_t before = level[moment / 64];
    level[moment / 64] |= uint64_t{1} << moment % 64;
    if (before != 0) return;
    moment /= 64;
  }
}

void MomentSet::Erase(Moment moment) {
  for (std::vector<uint64_t>& level : levels_) {
    if ((level[moment / 64] &= ~(uint64_t{1} << moment % 64)) != 0) return;
    moment /= 64;
  }
}

Moment MomentSet::Next(Moment from) const {
  for (size_t up = 0; up < levels_.size() && from / 64 < levels_[up].size();
       ++up, from = from / 64 + 1) {
    const uint64_t later = levels_[up][from / 64] >> from % 64;
    if (later == 0) continue;
    from += std::countr_zero(later);
    while (up-- > 0) from = from * 64 + std::countr_zero(levels_[up][from]);
    return from;
  }
  return kNone;
}

Moment MomentSet::Previous(Moment from) const {
  for (size_t up = 0; from != kNone; ++up, from = from / 64 - 1) {
    const uint64_t earlier = levels_[up][from / 64] << (63 - from % 64);
    if (earlier == 0) continue;
    from -= std::countl_zero(earlier);
    while (up-- > 0)
      from = from * 64 + 63 - std::countl_zero(levels_[up][from]);
    return from;
  }
  return kNone;
}

}  // namespace linstress

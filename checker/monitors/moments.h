// Time as the monitors count it. An order depends only on which returns come
// before which calls, so each call is one moment, and nothing happens between.

#ifndef LINSTRESS_CHECKER_MONITORS_MOMENTS_H_
#define LINSTRESS_CHECKER_MONITORS_MOMENTS_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "linstress/model.h"

namespace linstress {

using Moment = uint32_t;

// Closed. One span precedes another if its last moment is before the other's
// first.
struct Span {
  bool Precedes(Span other) const { return last < other.first; }
  bool Overlaps(Span other) const {
    return !Precedes(other) && !other.Precedes(*this);
  }

  Moment first;
  Moment last;
};

// The last interval that is called by the deadline of intervals[index].
inline size_t LastCalledDuring(std::span<const Interval> intervals,
                               size_t index) {
  const int64_t deadline = intervals[index].deadline;
  size_t reach = 32;
  while (index + reach < intervals.size() &&
         intervals[index + reach].call <= deadline) {
    index += reach;
    reach *= 2;
  }
  // Without branches, since each would be a coin toss.
  for (size_t step = reach / 2; step > 0; step /= 2) {
    const size_t probe = std::min(index + step, intervals.size() - 1);
    index = intervals[probe].call <= deadline ? probe : index;
  }
  return index;
}

// A tree of bits, 64 to a node.
class MomentSet {
 public:
  static constexpr Moment kNone = UINT32_MAX;

  // Empty, with room for the moments up to `last`.
  explicit MomentSet(Moment last);

  void Insert(Moment moment);
  void Erase(Moment moment);
  // The nearest member that is `from` or later; that is `from` or earlier.
  Moment Next(Moment from) const;
  Moment Previous(Moment from) const;

 private:
  // The leaves come first.
  std::vector<std::vector<uint64_t>> levels_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_MOMENTS_H_

// Time as the monitors count it. An order depends only on which returns come
// before which calls, so each call is one moment, and nothing happens between.

#ifndef LINSTRESS_CHECKER_MONITORS_MOMENTS_H_
#define LINSTRESS_CHECKER_MONITORS_MOMENTS_H_

#include <array>
#include <cstdint>
#include <vector>

#include "checker/search/interval_view.h"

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

// Two operations on one value, which no rule can tell apart.
struct Twins {
  Moment first;
  Moment second;
};

// Finds the last interval that is called by each one's deadline. It is quickest
// when asked about them in order.
class LastCalls {
 public:
  explicit LastCalls(IntervalView intervals) : intervals_(intervals) {
    Load(0);
  }

  size_t During(size_t index) {
    if (index - start_ >= kWindow) Load(index);
    const int64_t deadline = intervals_[index].deadline;
    size_t at = index - start_;
    if (calls_[at + kNear] <= deadline) return Far(index, deadline);
      // Without branches, since each would be a coin toss.
#pragma GCC unroll 8
    for (size_t step = kNear / 2; step > 0; step /= 2)
      at += calls_[at + step] <= deadline ? step : 0;
    return start_ + at;
  }

 private:
  static constexpr size_t kWindow = 256;
  static constexpr size_t kNear = 64;

  void Load(size_t start);
  size_t Far(size_t index, int64_t deadline) const;

  const IntervalView intervals_;
  size_t start_ = 0;
  // The largest time stands for those past the last.
  std::array<int64_t, kWindow + kNear> calls_;
};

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

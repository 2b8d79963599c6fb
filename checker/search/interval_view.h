// Intervals in the order of their calls: an array of them, or a history's own
// operations by their indexes, which takes an eighth of the memory.

#ifndef LINSTRESS_CHECKER_SEARCH_INTERVAL_VIEW_H_
#define LINSTRESS_CHECKER_SEARCH_INTERVAL_VIEW_H_

#include <cstdint>
#include <span>

#include "linstress/model.h"

namespace linstress {

inline Interval IntervalOf(const Operation& op, uint32_t index) {
  return {op.call_time, op.pending ? INT64_MAX : op.return_time, &op, index,
          op.pending};
}

class IntervalView {
 public:
  explicit IntervalView(std::span<const Interval> intervals)
      : intervals_(intervals.data()), size_(intervals.size()) {}
  IntervalView(const History& history, std::span<const uint32_t> indexes)
      : operations_(history.operations().data()),
        indexes_(indexes.data()),
        size_(indexes.size()) {}

  size_t size() const { return size_; }
  Interval operator[](size_t i) const {
    return indexes_ == nullptr
               ? intervals_[i]
               : IntervalOf(operations_[indexes_[i]], indexes_[i]);
  }

 private:
  const Interval* intervals_ = nullptr;
  const Operation* operations_ = nullptr;
  const uint32_t* indexes_ = nullptr;
  size_t size_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_INTERVAL_VIEW_H_

#include "checker/monitors/set_monitor.h"

#include <array>
#include <limits>
#include <queue>
#include <tuple>

namespace linstress {
namespace {

constexpr int64_t kNever = std::numeric_limits<int64_t>::max();

// Invariant: no flip was made before a return forced it.
class SetMonitor {
 public:
  SetMonitor(bool present, std::vector<uint32_t>* order)
      : present_(present), order_(order) {}

  Decision Run(std::span<const Interval> intervals) {
    for (uint32_t index = 0; index < intervals.size(); ++index) {
      while (due_.deadline < intervals[index].call) {
        if (!Flip()) return {false, due_.index};
      }
      Call(intervals[index], index);
    }
    while (!due_.optional) {
      if (!Flip()) return {false, due_.index};
    }
    return {true};
  }

 private:
  struct Open {
    bool operator>(const Open& other) const {
      return std::tie(deadline, optional) >
             std::tie(other.deadline, other.optional);
    }

    int64_t deadline = kNever;
    uint32_t index = 0;
    bool optional = true;
  };
  using Updates = std::priority_queue<Open, std::vector<Open>, std::greater<>>;

  void Call(const Interval& interval, uint32_t index) {
    const Operation& op = *interval.operation;
    const bool succeeded = op.pending || op.result().bits != 0;
    const Open open{interval.deadline, index, interval.optional};
    if (op.kind != kSetContains && succeeded) {
      UpdatesFrom(op.kind == kSetDelete).push(open);
    } else if (interval.optional) {
      return;
    } else if (present_ == (succeeded || op.kind == kSetInsert)) {
      if (order_ != nullptr) order_->push_back(index);
      return;
    } else if (order_ != nullptr) {
      waiting_reads_.push_back(index);
    }
    if (due_ > open) due_ = open;
  }

  // Spends the open update that returns first. Every waiting read wants the
  // other state, so this satisfies them all.
  bool Flip() {
    Updates& updates = UpdatesFrom(present_);
    if (updates.empty()) return false;
    if (order_ != nullptr) {
      order_->push_back(updates.top().index);
      order_->insert(order_->end(), waiting_reads_.begin(),
                     waiting_reads_.end());
      waiting_reads_.clear();
    }
    updates.pop();
    present_ = !present_;
    due_ = {};
    for (const Updates& left : updates_) {
      if (!left.empty() && due_ > left.top()) due_ = left.top();
    }
    return true;
  }

  Updates& UpdatesFrom(bool present) { return updates_[present ? 1 : 0]; }

  bool present_;
  std::vector<uint32_t>* order_;
  std::array<Updates, 2> updates_;
  std::vector<uint32_t> waiting_reads_;
  // The unplaced operation that returns first.
  Open due_;
};

}  // namespace

Decision MonitorSet(std::span<const Interval> intervals, bool present,
                    std::vector<uint32_t>* order) {
  return SetMonitor(present, order).Run(intervals);
}

}  // namespace linstress

// The time as each thread of an execution graph sees it. It depends only on the
// thread's past in the graph, and not on the order in which the graph is run.

#ifndef LINSTRESS_HARNESS_ENGINE_CAUSAL_TIME_H_
#define LINSTRESS_HARNESS_ENGINE_CAUSAL_TIME_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "harness/engine/memory/lane_clock.h"
#include "harness/engine/virtual_clock.h"

namespace linstress {

class CausalTime {
 public:
  // All threads are at this time, since there has been only one.
  void Start(int64_t now) {
    start_ = now;
    for (std::vector<Mark>& marks : marks_) marks.clear();
    watchers_.fill({});
  }

  int64_t start() const { return start_; }

  // Returns the latest time that some node of `past` has come to.
  int64_t At(const LaneClock& past) const {
    int64_t time = start_;
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto later = std::partition_point(
          marks_[lane].begin(), marks_[lane].end(),
          [&](const Mark& mark) { return mark.index <= past[lane]; });
      if (later != marks_[lane].begin()) time = std::max(time, later[-1].time);
    }
    return time;
  }
  // The lane's last node in `past` has come to this time.
  void Note(int lane, const LaneClock& past, int64_t time) {
    std::vector<Mark>& marks = marks_[lane];
    marks.push_back(
        {marks.empty() ? time : std::max(time, marks.back().time), past[lane]});
  }

  // Returns how long the lane's next reading takes. Its readings take ever
  // longer, until they have taken `most` in all.
  int64_t LengthOfReading(int lane, int64_t most) {
    Watcher& watcher = watchers_[lane];
    const int64_t length = VirtualClock::LengthOfReading(watcher.readings++);
    if (watcher.time + length > most) return VirtualClock::LengthOfReading(0);
    watcher.time += length;
    return length;
  }

 private:
  struct Mark {
    int64_t time;
    int16_t index;
  };
  struct Watcher {
    uint64_t readings;
    int64_t time;
  };

  int64_t start_ = 0;
  // In each lane, neither the indexes nor the times go down.
  std::array<std::vector<Mark>, kLanes> marks_;
  std::array<Watcher, kLanes> watchers_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_CAUSAL_TIME_H_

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
    marks_.clear();
    watchers_.fill({});
  }

  // Returns the latest time that some node of `past` has come to.
  int64_t At(const LaneClock& past) const {
    int64_t time = start_;
    for (const Mark& mark : marks_) {
      if (past[mark.lane] >= mark.index) time = std::max(time, mark.time);
    }
    return time;
  }
  // The lane's last node in `past` has come to this time.
  void Note(int lane, const LaneClock& past, int64_t time) {
    marks_.push_back({time, lane, past[lane]});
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
    int lane;
    int16_t index;
  };
  struct Watcher {
    uint64_t readings;
    int64_t time;
  };

  int64_t start_ = 0;
  std::vector<Mark> marks_;
  std::array<Watcher, kLanes> watchers_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_CAUSAL_TIME_H_

#include "harness/engine/memory/views.h"

namespace linstress {

void Views::StartExecution(bool weak) {
  weak_ = weak;
  total_order_ = 0;
  lane_count_ = 0;
  retired_.clear();
  Clear(fenced_);
  Clear(returned_);
  drained_.Clear();
  overwrites_.clear();
}

uint32_t Views::TakeLane(int parent) {
  // A join ticks the lane once more after passing its view on.
  for (size_t i = parent == kNoThread ? 0 : retired_.size(); i-- > 0;) {
    const uint32_t lane = retired_[i];
    if (HappensBefore(parent).Get(lane) + 1 <
        lanes_[lane].current.happens_before.Get(lane))
      continue;
    retired_.erase(retired_.begin() + static_cast<ptrdiff_t>(i));
    return lane;
  }
  if (lane_count_ == lanes_.size()) lanes_.emplace_back();
  return lane_count_++;
}

void Views::AddThread(int thread, int parent) {
  const uint32_t lane = lane_of_[thread] = TakeLane(parent);
  Lane& mine = lanes_[lane];
  Clear(mine.acquirable);
  Clear(mine.fenced);
  if (parent == kNoThread) {
    Clear(mine.current);
  } else {
    Copy(mine.current, lanes_[lane_of_[parent]].current);
    Tick(parent);
  }
  TickLane(lane);
}

VectorClock Views::Released() const {
  VectorClock released;
  for (uint32_t lane = 0; lane < lane_count_; ++lane)
    released.At(lane) = HappensBeforeOfLane(lane).Get(lane) - 1;
  return released;
}

void Views::Fence(int thread, std::memory_order order) {
  Lane& mine = lanes_[lane_of_[thread]];
  if (Acquires(order)) Join(mine.current, mine.acquirable);
  if (weak_ && order == std::memory_order_seq_cst) {
    fenced_.total_order = total_order_;
    JoinCoherence(mine.current, fenced_);
    JoinCoherence(fenced_, mine.current);
  }
  if (!Releases(order)) return;
  Copy(mine.fenced, mine.current);
  Tick(thread);
}

void Views::Order(int from, int to) {
  Join(lanes_[lane_of_[to]].current, lanes_[lane_of_[from]].current);
  Tick(from);
}

void Views::Publish(uint32_t lane, int to) {
  if (!weak_) return;
  JoinCoherence(lanes_[lane_of_[to]].current, lanes_[lane].current);
  TickLane(lane);
}

void Views::OrderAll() {
  View all;
  for (uint32_t lane = 0; lane < lane_count_; ++lane)
    Join(all, lanes_[lane].current);
  for (uint32_t lane = 0; lane < lane_count_; ++lane) {
    Copy(lanes_[lane].current, all);
    TickLane(lane);
  }
}

void Views::Return(int thread) {
  JoinCoherence(returned_, lanes_[lane_of_[thread]].current);
  Tick(thread);
}

void Views::CatchUp(int thread) {
  for (uint32_t lane = 0; lane < lane_count_; ++lane) {
    lanes_[lane_of_[thread]].current.coherence.At(lane) =
        lanes_[lane].current.happens_before.Get(lane);
    TickLane(lane);
  }
}

// A store that any other thread knows of has left its buffer.
void Views::SeeDrained(int thread) {
  for (uint32_t other = 0; other < lane_count_; ++other) {
    for (uint32_t lane = 0; lane < lane_count_; ++lane) {
      if (lane == other) continue;
      drained_.At(lane) = std::max(
          {drained_.Get(lane), lanes_[other].current.coherence.Get(lane),
           lanes_[other].acquirable.coherence.Get(lane)});
    }
  }
  drained_.Join(fenced_.coherence);
  // A store can only make older ones leave, so the newest goes first.
  for (size_t i = overwrites_.size(); i-- > 0;) {
    const auto [first, second] = overwrites_[i];
    if (drained_.Get(second.lane) < second.count) continue;
    drained_.At(first.lane) = std::max(drained_.Get(first.lane), first.count);
    overwrites_.erase(overwrites_.begin() + static_cast<ptrdiff_t>(i));
  }
  View& mine = lanes_[lane_of_[thread]].current;
  mine.coherence.Join(drained_);
  JoinCoherence(mine, fenced_);
}

bool Views::Hides(const FirstSeen& seen, int thread,
                  std::memory_order order) const {
  const auto reaches = [&](const View& view, int32_t total_order) {
    // A time of 0 wraps round, and so is after every limit.
    const auto by = [](uint32_t time, uint32_t limit) {
      return time - 1 < limit;
    };
    bool found = by(seen.in_total_order, total_order);
    for (uint32_t lane = 0; lane < lane_count_; ++lane)
      found |= by(seen.by_lane.Get(lane), view.coherence.Get(lane));
    return found;
  };
  const View& mine = lanes_[lane_of_[thread]].current;
  return reaches(mine, mine.total_order) ||
         (order == std::memory_order_seq_cst && reaches(fenced_, total_order_));
}

}  // namespace linstress

#include "harness/engine/memory/views.h"

namespace linstress {

void Views::StartExecution(bool weak) {
  weak_ = weak;
  total_order_ = 0;
  Clear(fenced_);
  Clear(returned_);
  for (int lane = 0; lane < lane_count_; ++lane) {
    Lane& mine = lanes_[lane];
    for (View* view : {&mine.current, &mine.acquirable, &mine.fenced})
      Clear(*view);
    Tick(lane);
  }
}

void Views::AddThread(int thread) {
  if (lane_of_[thread] < 0) Tick(lane_of_[thread] = lane_count_++);
}

void Views::Fence(int thread, std::memory_order order) {
  const int lane = lane_of_[thread];
  Lane& mine = lanes_[lane];
  if (Acquires(order)) Join(mine.current, mine.acquirable);
  if (weak_ && order == std::memory_order_seq_cst) {
    fenced_.total_order = total_order_;
    JoinFloors(mine.current, fenced_);
    JoinFloors(fenced_, mine.current);
  }
  if (!Releases(order)) return;
  Copy(mine.fenced, mine.current);
  Tick(lane);
}

void Views::Order(int from, int to) {
  Join(lanes_[lane_of_[to]].current, lanes_[lane_of_[from]].current);
  Tick(lane_of_[from]);
}

void Views::OrderAll() {
  View all{};
  for (int lane = 0; lane < lane_count_; ++lane)
    Join(all, lanes_[lane].current);
  for (int lane = 0; lane < lane_count_; ++lane) {
    Copy(lanes_[lane].current, all);
    Tick(lane);
  }
}

void Views::Return(int thread) {
  JoinFloors(returned_, lanes_[lane_of_[thread]].current);
  Tick(lane_of_[thread]);
}

void Views::CatchUp(int thread) {
  Clock& floors = lanes_[lane_of_[thread]].current.floors;
  for (int lane = 0; lane < lane_count_; ++lane) {
    floors[lane] = lanes_[lane].current.clock[lane];
    Tick(lane);
  }
}

bool Views::IsFloor(int thread, std::memory_order order,
                    const Sightings& sightings) const {
  const auto reaches = [&](const View& view, int32_t total_order) {
    const auto by = [](uint32_t time, uint32_t limit) {
      return time - 1 < limit;
    };
    bool found = by(sightings.in_total_order, total_order);
    for (int lane = 0; lane < lane_count_; ++lane)
      found |= by(sightings.by_lane[lane], view.floors[lane]);
    return found;
  };
  const View& mine = lanes_[lane_of_[thread]].current;
  return reaches(mine, mine.total_order) ||
         (order == std::memory_order_seq_cst && reaches(fenced_, total_order_));
}

}  // namespace linstress

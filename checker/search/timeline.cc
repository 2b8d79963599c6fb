#include "checker/search/timeline.h"

#include <bit>
#include <map>
#include <queue>
#include <utility>

#include "checker/util/machine.h"

namespace linstress {
namespace {

std::vector<uint64_t> PackCounters(std::vector<Timeline::Pool>& pools) {
  std::vector<uint64_t> guards;
  uint32_t used = 64;
  for (Timeline::Pool& pool : pools) {
    pool.width = std::bit_width(pool.members.size());
    if (used + pool.width + 1 > 64) {
      guards.push_back(0);
      used = 0;
    }
    pool.word = guards.size() - 1;
    pool.shift = used;
    used += pool.width + 1;
    guards.back() |= uint64_t{1} << (used - 1);
  }
  return guards;
}

}  // namespace

Timeline::Timeline(std::span<const Interval> intervals,
                   const StateMachine& machine)
    : threads_differ(machine.TellsThreadsApart()) {
  using Open = std::pair<int64_t, uint32_t>;
  std::priority_queue<Open, std::vector<Open>, std::greater<>> open;
  // Each with its last holder.
  std::vector<std::pair<uint32_t, uint32_t>> free_slots;
  std::map<decltype(Signature(Operation(), false)), uint32_t> pool_of;
  ReserveLarge(calls, intervals.size());
  ReserveLarge(positions, intervals.size());

  const auto close_first = [&] {
    const uint32_t due = open.top().second;
    open.pop();
    positions.push_back({due, static_cast<uint32_t>(calls.size())});
    free_slots.emplace_back(calls[due].place, due);
  };
  for (uint32_t index = 0; index < intervals.size(); ++index) {
    const Interval& interval = intervals[index];
    while (!open.empty() && open.top().first < interval.call) close_first();
    const bool read = machine.IsReadOnly(*interval.operation);
    if (!interval.optional) {
      if (free_slots.empty()) free_slots.emplace_back(slots++, index);
      const auto [slot, previous] = free_slots.back();
      free_slots.pop_back();
      calls.push_back({slot, previous, read ? Role::kRead : Role::kUpdate});
      open.emplace(interval.deadline, index);
    } else if (read) {
      calls.push_back({0, 0, Role::kIgnored});
    } else {
      const auto [pool, added] = pool_of.try_emplace(
          Signature(*interval.operation, threads_differ), pools.size());
      if (added) pools.emplace_back();
      pools[pool->second].members.push_back(index);
      calls.push_back({pool->second, 0, Role::kOptional});
    }
  }
  while (!open.empty()) close_first();
  guards = PackCounters(pools);
}

}  // namespace linstress

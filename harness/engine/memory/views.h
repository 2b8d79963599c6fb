// What each thread knows of the others, by the memory orders as written. It
// follows C++20's [atomics.order] and [atomics.fences].
//
// A view has two vector clocks. `clock` is happens-before, and decides races.
// `floors` says which accesses bound what a load may read: those that happen
// before it, and also those that a seq_cst fence or real time puts before it.
// Floors hide no race.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "harness/failure/schedule.h"
#include "harness/runtime/memory_order.h"

namespace linstress {

class Views {
 public:
  using Clock = std::array<int32_t, kAllThreads>;
  struct View {
    Clock clock;
    Clock floors;
    // So many of the execution's seq_cst accesses are floors too.
    int32_t total_order;
  };
  // A moment of one thread.
  struct Time {
    uint8_t lane;
    int32_t count;
  };
  // When each lane first came to a store, and when a seq_cst access did. 0 is
  // never.
  struct Sightings {
    Clock by_lane;
    int32_t in_total_order;
  };

  Views() { lane_of_.fill(-1); }

  // Floors are kept only if it is `weak`.
  void StartExecution(bool weak);
  // Before a thread is named in any other call.
  void AddThread(int thread);
  bool weak() const { return weak_; }

  Time Now(int thread) const {
    const int lane = lane_of_[thread];
    return {static_cast<uint8_t>(lane), lanes_[lane].current.clock[lane]};
  }
  bool Precedes(Time time, int thread) const {
    return time.count <= lanes_[lane_of_[thread]].current.clock[time.lane];
  }

  // A load of the store that has this message.
  void Receive(int thread, const View& message, std::memory_order order) {
    Lane& mine = lanes_[lane_of_[thread]];
    Join(Acquires(order) ? mine.current : mine.acquirable, message);
  }
  // A store. That of a read-modify-write `continues` a release sequence, and no
  // other does: [intro.races] 5.
  void Send(int thread, View& message, std::memory_order order,
            bool continues) {
    const int lane = lane_of_[thread];
    const View& sent =
        Releases(order) ? lanes_[lane].current : lanes_[lane].fenced;
    continues ? Join(message, sent) : Copy(message, sent);
    if (Releases(order)) Tick(lane);
  }
  void Fence(int thread, std::memory_order order);

  // All that `from` has done comes before all that `to` does next.
  void Order(int from, int to);
  void OrderAll();

  // These three move only floors. Each return passes its own to every later
  // call, and after CatchUp no store so far can be missed.
  void Return(int thread);
  void Call(int thread) {
    JoinFloors(lanes_[lane_of_[thread]].current, returned_);
  }
  void CatchUp(int thread);

  // The thread has read or written a store.
  void Sight(int thread, std::memory_order order, Sightings& sightings) {
    const Time now = Now(thread);
    if (sightings.by_lane[now.lane] == 0)
      sightings.by_lane[now.lane] = now.count;
    if (order == std::memory_order_seq_cst && sightings.in_total_order == 0)
      sightings.in_total_order = ++total_order_;
  }
  // Whether coherence keeps a load from reading anything before that store:
  // [intro.races] 15 to 18, and [atomics.order] 4.
  bool IsFloor(int thread, std::memory_order order,
               const Sightings& sightings) const;

  // Each touches only the lanes that are in use.
  void Clear(Clock& clock) const {
    ForEachBlock([&](int block) {
      std::memset(&clock[block], 0, kBlock * sizeof(int32_t));
    });
  }
  void Clear(View& view) const {
    Clear(view.clock);
    if (!weak_) return;
    Clear(view.floors);
    view.total_order = 0;
  }
  void Copy(Clock& into, const Clock& from) const {
    ForEachBlock([&](int block) {
      std::memcpy(&into[block], &from[block], kBlock * sizeof(int32_t));
    });
  }
  void Copy(View& into, const View& from) const {
    Copy(into.clock, from.clock);
    if (!weak_) return;
    Copy(into.floors, from.floors);
    into.total_order = from.total_order;
  }

 private:
  // Threads get lanes as they come, so most programs need only the first block.
  static constexpr int kBlock = 8;

  struct Lane {
    View current;
    // What an acquire fence would gain, and what the last release fence had.
    View acquirable;
    View fenced;
  };

  template <typename Function>
  void ForEachBlock(Function function) const {
    function(0);
    for (int block = kBlock; block < lane_count_; block += kBlock)
      function(block);
  }
  void Join(Clock& into, const Clock& from) const {
    ForEachBlock([&](int block) {
      std::array<int32_t, kBlock> joined;
      for (int i = 0; i < kBlock; ++i)
        joined[i] = std::max(into[block + i], from[block + i]);
      std::copy(joined.begin(), joined.end(), into.begin() + block);
    });
  }
  void JoinFloors(View& into, const View& from) const {
    Join(into.floors, from.floors);
    into.total_order = std::max(into.total_order, from.total_order);
  }
  void Join(View& into, const View& from) const {
    Join(into.clock, from.clock);
    if (weak_) JoinFloors(into, from);
  }
  // After a thread has passed on what it knows, what it does next is later.
  void Tick(int lane) {
    View& view = lanes_[lane].current;
    view.floors[lane] = ++view.clock[lane];
  }

  std::array<int, kAllThreads> lane_of_;
  int lane_count_ = 0;
  bool weak_ = false;
  std::array<Lane, kAllThreads> lanes_{};
  // The floors of every seq_cst fence, and of every operation that returned.
  View fenced_{};
  View returned_{};
  int32_t total_order_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_

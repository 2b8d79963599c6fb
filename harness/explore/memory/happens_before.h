// What happens before what, by vector clocks and the memory orders as written.
// It follows C++20's [atomics.order] and [atomics.fences]: a release sequence
// goes on through read-modify-writes alone. A consume counts as an acquire.
//
// Every load is taken to read the last store.

#ifndef LINSTRESS_HARNESS_EXPLORE_MEMORY_HAPPENS_BEFORE_H_
#define LINSTRESS_HARNESS_EXPLORE_MEMORY_HAPPENS_BEFORE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <vector>

#include "harness/explore/memory/word_table.h"
#include "harness/failure/schedule.h"

namespace linstress {

class HappensBefore {
 public:
  using MemoryOrder = std::memory_order;

  // A moment of one thread.
  struct Time {
    uint8_t lane;
    int32_t count;
  };

  HappensBefore() { lane_of_.fill(-1); }

  void StartExecution();
  // Before a thread is named in any other call.
  void AddThread(int thread);

  Time Now(int thread) const {
    const int lane = lane_of_[thread];
    return {static_cast<uint8_t>(lane), lanes_[lane].current[lane]};
  }
  bool Precedes(Time time, int thread) const {
    return time.count <= lanes_[lane_of_[thread]].current[time.lane];
  }

  // All that `from` has done comes before all that `to` does next.
  void Order(int from, int to);
  void OrderAll();

  void Load(int thread, const void* address, size_t size, MemoryOrder order);
  // The store of a read-modify-write `continues` a release sequence.
  void Store(int thread, const void* address, size_t size, MemoryOrder order,
             bool continues);
  void Fence(int thread, MemoryOrder order);

  // For locks and annotations: every release comes before each later acquire.
  void Acquire(int thread, const void* address) {
    Load(thread, address, 1, MemoryOrder::acquire);
  }
  void Release(int thread, const void* address) {
    Store(thread, address, 1, MemoryOrder::release, /*continues=*/true);
  }

 private:
  // Threads get lanes as they come, so most programs need only the first block.
  static constexpr int kBlock = 8;
  using Clock = std::array<int32_t, kAllThreads>;

  struct Lane {
    Clock current;
    // What an acquire fence would gain, and what the last release fence had.
    Clock acquirable;
    Clock fenced;
  };
  // What a load of some of a word's bytes synchronizes with.
  struct Message {
    uint8_t bytes;
    // The word's next one, from 1.
    uint32_t next;
    Clock clock;
  };

  void Join(Clock& into, const Clock& from) const {
    for (int block = 0; block < lane_count_; block += kBlock) {
      std::array<int32_t, kBlock> joined;
      for (int i = 0; i < kBlock; ++i)
        joined[i] = std::max(into[block + i], from[block + i]);
      std::copy(joined.begin(), joined.end(), into.begin() + block);
    }
  }
  void Copy(Clock& into, const Clock& from) const {
    for (int block = 0; block < lane_count_; block += kBlock)
      std::memcpy(&into[block], &from[block], kBlock * sizeof(int32_t));
  }
  void Tick(int lane) { ++lanes_[lane].current[lane]; }

  std::array<int, kAllThreads> lane_of_;
  int lane_count_ = 0;
  std::array<Lane, kAllThreads> lanes_{};
  WordTable<uint32_t> first_message_;
  std::vector<Message> messages_;
  uint32_t message_count_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_MEMORY_HAPPENS_BEFORE_H_

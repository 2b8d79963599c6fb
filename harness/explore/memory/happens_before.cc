#include "harness/explore/memory/happens_before.h"

#include <utility>

namespace linstress {
namespace {

bool Acquires(std::memory_order order) {
  return order != std::memory_order_relaxed &&
         order != std::memory_order_release;
}

bool Releases(std::memory_order order) {
  return order == std::memory_order_release ||
         order == std::memory_order_acq_rel ||
         order == std::memory_order_seq_cst;
}

}  // namespace

void HappensBefore::StartExecution() {
  first_message_.Clear();
  message_count_ = 0;
  for (int lane = 0; lane < lane_count_; ++lane) {
    Lane& mine = lanes_[lane];
    for (int block = 0; block < lane_count_; block += kBlock) {
      for (Clock* clock : {&mine.current, &mine.acquirable, &mine.fenced})
        std::fill_n(clock->begin() + block, kBlock, 0);
    }
    Tick(lane);
  }
}

void HappensBefore::AddThread(int thread) {
  if (lane_of_[thread] >= 0) return;

  Tick(lane_of_[thread] = lane_count_++);
}

void HappensBefore::Order(int from, int to) {
  Join(lanes_[lane_of_[to]].current, lanes_[lane_of_[from]].current);
  Tick(lane_of_[from]);
}

void HappensBefore::OrderAll() {
  Clock all{};
  for (int lane = 0; lane < lane_count_; ++lane)
    Join(all, lanes_[lane].current);
  for (int lane = 0; lane < lane_count_; ++lane) {
    lanes_[lane].current = all;
    Tick(lane);
  }
}

void HappensBefore::Load(int thread, const void* address, size_t size,
                         MemoryOrder order) {
  Lane& mine = lanes_[lane_of_[thread]];
  Clock& gains = Acquires(order) ? mine.current : mine.acquirable;
  ForEachWord(address, size, [&](uintptr_t word, uint8_t bytes) {
    const uint32_t* first = first_message_.Find(word);
    for (uint32_t at = first != nullptr ? *first : 0; at != 0;
         at = messages_[at - 1].next) {
      if ((messages_[at - 1].bytes & bytes) != 0)
        Join(gains, messages_[at - 1].clock);
    }
  });
}

// Where accesses of different sizes overlap, it errs towards more order.
void HappensBefore::Store(int thread, const void* address, size_t size,
                          MemoryOrder order, bool continues) {
  const int lane = lane_of_[thread];
  const Clock& sent =
      Releases(order) ? lanes_[lane].current : lanes_[lane].fenced;
  ForEachWord(address, size, [&](uintptr_t word, uint8_t bytes) {
    uint32_t& first = first_message_[word];
    uint32_t at = first;
    while (at != 0 && messages_[at - 1].bytes != bytes)
      at = messages_[at - 1].next;
    if (at == 0) {
      if (message_count_ == messages_.size())
        messages_.resize(2 * message_count_ + 16);
      Message& message = messages_[message_count_];
      message.bytes = bytes;
      message.next = std::exchange(first, ++message_count_);
      Copy(message.clock, sent);
    } else if (continues) {
      Join(messages_[at - 1].clock, sent);
    } else {
      Copy(messages_[at - 1].clock, sent);
    }
  });
  if (Releases(order)) Tick(lane);
}

void HappensBefore::Fence(int thread, MemoryOrder order) {
  const int lane = lane_of_[thread];
  Lane& mine = lanes_[lane];
  if (Acquires(order)) Join(mine.current, mine.acquirable);
  if (!Releases(order)) return;
  mine.fenced = mine.current;
  Tick(lane);
}

}  // namespace linstress

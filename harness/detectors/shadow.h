// The accesses to each byte that a later one could race with. It is exact: one
// is dropped only for another that races with all that it would.

#ifndef LINSTRESS_HARNESS_DETECTORS_SHADOW_H_
#define LINSTRESS_HARNESS_DETECTORS_SHADOW_H_

#include <bit>
#include <cstdint>
#include <vector>

#include "harness/engine/memory/views.h"
#include "harness/engine/word_table.h"
#include "harness/platform/code.h"

namespace linstress {

class Shadow {
 public:
  struct Visit {
    Code code;
    uint32_t stack;
    uint32_t step;
    Views::Time time;
    uint8_t thread;
    bool writes;
    bool atomic;
    bool frees = false;
  };

  explicit Shadow(const Views& views) : views_(views) {}

  void StartExecution() {
    first_.Clear();
    used_ = 0;
  }

  // Calls `on_race` with each earlier visit that races with this one, and the
  // address of the first byte that they share.
  template <typename OnRace>
  [[gnu::always_inline]] void Note(const void* address, size_t size,
                                   const Visit& now, OnRace on_race) {
    ForEachWord(
        address, size,
        [&](uintptr_t word, uint8_t bytes) __attribute__((always_inline)) {
          uint32_t& first = first_[word];
          uint32_t at = Compare(word, first, bytes, now, on_race);
          if (at == 0) {
            if (used_ == records_.size()) records_.resize(2 * used_ + 64);
            at = ++used_;
            records_[at - 1].next = std::exchange(first, at);
          }
          Record& record = records_[at - 1];
          record.bytes = bytes;
          // Field by field, so that `now` can stay in registers.
          record.visit = {now.code,   now.stack,
                          now.step,   {now.time.lane, now.time.count},
                          now.thread, now.writes,
                          now.atomic};
        });
  }

  // The same for a free, after which the memory has no past.
  template <typename OnRace>
  void Free(const void* address, size_t size, const Visit& now,
            OnRace on_race) {
    first_.ForEachIn(address, size, [&](uintptr_t word, uint32_t& first) {
      Compare(word, first, 0xFF, now, on_race);
      first = 0;
    });
  }

  void Forget(const void* address, size_t size) {
    first_.ForEachIn(address, size,
                     [](uintptr_t /*word*/, uint32_t& first) { first = 0; });
  }

 private:
  struct Record {
    Visit visit;
    // The word's next one, from 1.
    uint32_t next;
    uint8_t bytes;
  };

  // Returns a record that `now` makes needless, from 1.
  template <typename OnRace>
  [[gnu::always_inline]] uint32_t Compare(uintptr_t word, uint32_t first,
                                          uint8_t bytes, const Visit& now,
                                          OnRace& on_race) {
    uint32_t spare = 0;
    for (uint32_t at = first; at != 0; at = records_[at - 1].next) {
      const Record& record = records_[at - 1];
      const Visit& then = record.visit;
      if ((record.bytes & bytes) == 0) continue;
      if (then.thread == now.thread || views_.Precedes(then.time, now.thread)) {
        if ((record.bytes & ~bytes) == 0 && now.writes >= then.writes &&
            now.atomic <= then.atomic)
          spare = at;
      } else if ((then.writes || now.writes) && !(then.atomic && now.atomic)) {
        const uintptr_t byte =
            word * kWordBytes + std::countr_zero<uint8_t>(record.bytes & bytes);
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        on_race(then, reinterpret_cast<const void*>(byte));
      }
    }
    return spare;
  }

  const Views& views_;
  WordTable<uint32_t> first_;
  std::vector<Record> records_;
  uint32_t used_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_SHADOW_H_

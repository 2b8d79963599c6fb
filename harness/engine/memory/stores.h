// The stores to each atomic object in one execution, and which of them a load
// may read.
//
// Guaranteed: no execution that C++20 forbids. Missed: modification order and
// the order of seq_cst are both the order of execution, so there is no load
// buffering, no store that goes before an earlier one, and not every mix of
// seq_cst with weaker orders.
//
// Memory itself always has the last value. Whatever else changes an object, as
// a plain write or an access of another size does, leaves it no older stores.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_STORES_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_STORES_H_

#include <cstdint>
#include <vector>

#include "harness/engine/memory/views.h"
#include "harness/engine/word_table.h"

namespace linstress {

class Stores {
 public:
  struct Object {
    const void* address;
    size_t size;
  };
  // What matters of a store only where older ones can be read.
  struct Writing {
    __uint128_t before = 0;
    __uint128_t after = 0;
    uint32_t step = 0;
  };
  struct OlderRead {
    __uint128_t value;
    // That of the store after it.
    uint32_t missed_step;
  };

  explicit Stores(Views& views) : views_(views) {}

  void Clear() {
    first_.Clear();
    used_ = 0;
  }

  // Reads the last store.
  void Load(int thread, Object object, std::memory_order order);
  // That of a read-modify-write `continues` a release sequence.
  void Store(int thread, Object object, std::memory_order order, bool continues,
             const Writing& writing);

  // For locks and annotations: every release comes before each later acquire.
  void Acquire(int thread, const void* address) {
    Load(thread, {address, 1}, std::memory_order_acquire);
  }
  void Release(int thread, const void* address) {
    views_.Send(thread, LastFor({address, 1}).message,
                std::memory_order_release, /*continues=*/true);
  }

  // How many stores before the last one a load may read. `now` is in memory.
  uint32_t CountOlder(int thread, Object object, std::memory_order order,
                      __uint128_t now);
  // For an `age` from 1 up to that count.
  OlderRead Peek(Object object, uint32_t age);
  void LoadOlder(int thread, Object object, std::memory_order order,
                 uint32_t age);

  void Overwrite(const void* address, size_t size);

 private:
  // An object is found by the 16 bytes that it starts in.
  static constexpr uintptr_t kGranule = 16;

  // Records are numbered from 1. An object's last store keeps its place.
  struct Record {
    uintptr_t address;
    uint32_t size;
    // The last store of the granule's next object.
    uint32_t next;
    uint32_t older;
    uint32_t step;
    __uint128_t value;
    Views::View message;
    Views::Sightings sightings;
  };

  static uintptr_t WordOf(const void* address) {
    return (reinterpret_cast<uintptr_t>(address) & -kGranule) / kWordBytes;
  }
  // Calls `other` with the last store of each other object that overlaps it.
  // Returns its own, or null.
  template <typename Function>
  Record* Find(uint32_t first, Object object, Function other);
  Record& LastFor(Object object);
  Record& Before(Object object, uint32_t age);
  void KeepOlder(Record& last, const Writing& writing);

  Views& views_;
  WordTable<uint32_t> first_;
  std::vector<Record> records_;
  uint32_t used_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_STORES_H_

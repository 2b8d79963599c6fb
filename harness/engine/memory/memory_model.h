// Makes each atomic access, and says which stores a load may read.
//
// Guaranteed: no execution that C++20 forbids. Missed: modification order and
// the order of seq_cst are both the order of execution. So there is no load
// buffering, no store goes before an earlier one, and not every mix of seq_cst
// with weaker orders is seen.
//
// A native load misses only what x86-64 would let it miss. Under total store
// order, that holds for every load.
//
// Memory itself always has the last value. Whatever else changes an object, as
// a plain write or an access of another size does, leaves it no older stores.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_MEMORY_MODEL_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_MEMORY_MODEL_H_

#include <cstdint>
#include <vector>

#include "harness/engine/memory/views.h"
#include "harness/engine/word_table.h"
#include "harness/runtime/atomic_effect.h"

namespace linstress {

// The public enumeration of that name says which memory model is wanted.
namespace engine {

class MemoryModel {
 public:
  void StartExecution(bool weak, bool total_store_order = false) {
    total_store_order_ = weak && total_store_order;
    views_.StartExecution(weak);
    ForgetStores();
  }
  // Use it when every store so far happens before all that is to come.
  void ForgetStores() {
    first_.Clear();
    used_ = 0;
  }

  // The event has been applied to memory, in that step. Returns when it
  // happened, which is after what it acquires and before what it releases.
  Timestamp Record(const Event& event, uint32_t step);

  // Returns how many stores before the last one the event may read. Only a load
  // or a compare-and-exchange has any.
  uint32_t CountOlder(const Event& event);
  // Performs the event on the store that `age` later ones follow. Returns false
  // and does nothing if a compare-and-exchange would succeed on it.
  bool ReadOlder(Event& event, uint32_t age);

  // For locks and annotations, every release comes before each later acquire.
  void Acquire(int thread, const void* address) {
    views_.Drain(thread);
    LoadLast(thread, {address, 1}, std::memory_order_acquire);
  }
  void Release(int thread, const void* address) {
    views_.Drain(thread);
    views_.Store(thread, LastStoreTo({address, 1}).released,
                 std::memory_order_release, /*continues=*/true);
  }

  // The object's last store was made elsewhere, and carries this view.
  void Adopt(const void* address, size_t size, const Views::View& released) {
    views_.Copy(LastStoreTo({address, size}).released, released);
  }

  // The memory has been changed by something other than an atomic access.
  void Overwrite(const void* address, size_t size);

  Views& views() { return views_; }

 private:
  // An object is found by the 16 bytes that it starts in.
  static constexpr uintptr_t kGranule = 16;

  struct Object {
    const void* address;
    size_t size;
  };

  // Stores are numbered from 1. An object's last store keeps its number.
  struct Store {
    uintptr_t address;
    uint32_t size;
    // This is the last store to the granule's next object.
    uint32_t next;
    uint32_t older;
    uint32_t step;
    // Only a last store has this. Its count is 0 for the object's first value.
    Timestamp written;
    __uint128_t value;
    Views::View released;
    Views::FirstSeen seen;
  };

  static uintptr_t WordOf(const void* address) {
    return (reinterpret_cast<uintptr_t>(address) & -kGranule) / kWordBytes;
  }
  bool IsBuffered(const Event& event) const {
    return event.native || total_store_order_;
  }
  // Under total store order, every load acquires and every store releases.
  std::memory_order Effective(std::memory_order order) const {
    return total_store_order_ && order != std::memory_order_seq_cst
               ? std::memory_order_acq_rel
               : order;
  }
  // Returns the object's last store, or null. It calls `other` with that of
  // each other object that overlaps it.
  template <typename Function>
  Store* Find(uint32_t first, Object object, Function other);
  Store& LastStoreTo(Object object);
  void LoadLast(int thread, Object object, std::memory_order order);
  void KeepOlder(Store& last, const Event& event, uint32_t step);

  bool total_store_order_ = false;
  Views views_;
  WordTable<uint32_t> first_;
  std::vector<Store> stores_;
  uint32_t used_ = 0;
};

}  // namespace engine

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_MEMORY_MODEL_H_

// Says which location of a graph each object of a running execution is. A
// graph has no addresses, since those may differ from one run to the next.
//
// An object is a new location whenever something other than an atomic access
// has changed it, as a constructor does.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_LOCATIONS_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_LOCATIONS_H_

#include <cstdint>
#include <vector>

#include "harness/engine/memory/node.h"
#include "harness/engine/word_table.h"

namespace linstress {

class Locations {
 public:
  // A ghost word has size 0, and overlaps nothing.
  struct Object {
    bool operator==(const Object& other) const = default;
    bool has_value() const { return size != 0 && !is_native; }

    const void* address = nullptr;
    uint32_t size = 0;
    // Machine code changes it. The graph has only the order of those changes.
    bool is_native = false;
  };

  struct Binding {
    // Its address is null until the run comes to the location.
    Object object = {};
    // Memory has the value of this store, which is the last that has run.
    NodeIndex last_store = kNoNode;
    // No later location has taken the object's place.
    bool current = false;
    // This is the next location that starts in the same 16 bytes, plus 1.
    int16_t next = 0;
  };

  void Clear() {
    first_.Clear();
    bindings_.clear();
  }

  Binding& operator[](int location) {
    if (location >= std::ssize(bindings_)) bindings_.resize(location + 1);
    return bindings_[location];
  }
  const std::vector<Binding>& bindings() const { return bindings_; }

  // Calls `visit` with each current location that shares a byte with the
  // object.
  template <typename Visit>
  void ForEachOverlapping(Object object, Visit visit) {
    const int16_t* first = first_.Find(KeyOf(object));
    for (int at = first != nullptr ? *first : 0; at != 0;
         at = bindings_[at - 1].next) {
      if (bindings_[at - 1].current &&
          Overlap(bindings_[at - 1].object, object))
        visit(at - 1);
    }
  }

  // The location takes the place of those that the object overlaps.
  void Bind(int location, Object object) {
    Binding& binding = (*this)[location];
    int16_t& first = first_[KeyOf(object)];
    for (int at = first; at != 0; at = bindings_[at - 1].next)
      bindings_[at - 1].current &= !Overlap(bindings_[at - 1].object, object);
    binding = {object, kNoNode, true, first};
    first = static_cast<int16_t>(location + 1);
  }

 private:
  static uintptr_t KeyOf(Object object) {
    constexpr uintptr_t kGranule = 16;
    const auto address = reinterpret_cast<uintptr_t>(object.address);
    return object.size == 0 ? 2 * address + 1 : address / kGranule * 2;
  }

  static bool Overlap(Object a, Object b) {
    const auto first = reinterpret_cast<uintptr_t>(a.address);
    const auto second = reinterpret_cast<uintptr_t>(b.address);
    return a.size == 0 || (first < second + b.size && second < first + a.size);
  }

  WordTable<int16_t> first_;
  std::vector<Binding> bindings_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_LOCATIONS_H_

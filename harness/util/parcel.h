// Carries values from a forked child to its parent. One function lists the
// values, and the child calls it to pack them and the parent to unpack them.

#ifndef LINSTRESS_HARNESS_UTIL_PARCEL_H_
#define LINSTRESS_HARNESS_UTIL_PARCEL_H_

#include <cstddef>
#include <cstring>
#include <new>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace linstress {

class Parcel {
 public:
  Parcel(std::span<char> memory, bool packing)
      : rest_(memory), packing_(packing) {}

  bool packing() const { return packing_; }

  // Each throws std::bad_alloc if the memory is used up.
  template <typename... Values>
  void Carry(Values&... values) {
    (CarryOne(values), ...);
  }
  // Gives the list its size, and leaves its items to the caller.
  template <typename List>
  void CarrySize(List& list) {
    size_t size = list.size();
    CarryOne(size);
    list.resize(size);
  }

 private:
  template <typename T>
  void CarryOne(T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    CarryBytes(&value, sizeof(T));
  }
  template <typename T>
  void CarryOne(std::vector<T>& list) {
    CarrySize(list);
    if constexpr (std::is_trivially_copyable_v<T>) {
      CarryBytes(list.data(), list.size() * sizeof(T));
    } else {
      for (T& item : list) CarryOne(item);
    }
  }
  void CarryOne(std::string& text) {
    CarrySize(text);
    CarryBytes(text.data(), text.size());
  }

  void CarryBytes(void* bytes, size_t size) {
    if (size > rest_.size()) throw std::bad_alloc();
    if (size == 0) return;
    packing_ ? std::memcpy(rest_.data(), bytes, size)
             : std::memcpy(bytes, rest_.data(), size);
    rest_ = rest_.subspan(size);
  }

  std::span<char> rest_;
  const bool packing_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_PARCEL_H_

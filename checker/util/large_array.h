// A vector for the working memory of a long check. Page faults can cost more
// than all else that is done with it, so a large one lies on whole huge pages.

#ifndef LINSTRESS_CHECKER_UTIL_LARGE_ARRAY_H_
#define LINSTRESS_CHECKER_UTIL_LARGE_ARRAY_H_

#include <cstddef>
#include <memory>
#include <new>
#include <vector>

#include "checker/util/machine.h"

namespace linstress {

template <typename T>
struct HugePageAllocator {
  using value_type = T;

  HugePageAllocator() = default;
  template <typename U>
  explicit HugePageAllocator(const HugePageAllocator<U>& /*other*/) {}

  T* allocate(size_t count) {
    if (!IsLarge(count)) return std::allocator<T>().allocate(count);
    const size_t bytes =
        (count * sizeof(T) + kHugePage - 1) / kHugePage * kHugePage;
    void* memory = ::operator new (bytes, std::align_val_t{kHugePage});
    AdviseHugePages(memory, bytes);
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, size_t count) {
    if (!IsLarge(count)) return std::allocator<T>().deallocate(memory, count);
    ::operator delete (memory, std::align_val_t{kHugePage});
  }

  static bool IsLarge(size_t count) {
    return count * sizeof(T) >= kHugePage / 2;
  }
  friend bool operator==(HugePageAllocator, HugePageAllocator) { return true; }
};

template <typename T>
using LargeArray = std::vector<T, HugePageAllocator<T>>;

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_LARGE_ARRAY_H_

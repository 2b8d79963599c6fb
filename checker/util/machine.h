// What this process may use.

#ifndef LINSTRESS_CHECKER_UTIL_MACHINE_H_
#define LINSTRESS_CHECKER_UTIL_MACHINE_H_

#include <cstddef>
#include <vector>

namespace linstress {

// Those in this thread's affinity mask, or its control groups' quota rounded
// up.
int AvailableProcessors();

// The least of the machine's memory, its control groups' and ulimit's.
size_t AvailableMemory();

inline constexpr size_t kHugePage = size_t{2} << 20;

// For the whole huge pages within it.
void AdviseHugePages(void* memory, size_t bytes);

// Page faults are much of the cost of filling a large array.
template <typename T>
void ReserveLarge(std::vector<T>& array, size_t size) {
  if (size <= array.capacity()) return;
  array.reserve(size);
  AdviseHugePages(array.data(), size * sizeof(T));
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_MACHINE_H_

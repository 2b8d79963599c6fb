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

void AdviseHugePages(void* memory, size_t bytes);

// Page faults are much of the cost of filling a large array.
template <typename T>
void ReserveLarge(std::vector<T>& array, size_t size) {
  if (size <= array.capacity()) return;
  array.reserve(size);
  AdviseHugePages(array.data(), size * sizeof(T));
}

template <typename T>
std::vector<T> LargeArray(size_t size) {
  std::vector<T> array;
  ReserveLarge(array, size);
  array.resize(size);
  return array;
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_MACHINE_H_

// Memory at the same address in every process, so that code which hashes or
// compares pointers repeats itself under address randomization.

#ifndef LINSTRESS_HARNESS_UTIL_FIXED_MEMORY_H_
#define LINSTRESS_HARNESS_UTIL_FIXED_MEMORY_H_

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace linstress {

// Far from where Linux puts anything, and within 39 bits.
inline constexpr uintptr_t kHeapAddress = 0x40'0000'0000;
inline constexpr uintptr_t kStacksAddress = 0x50'0000'0000;
inline constexpr uintptr_t kEndOfFixedMemory = 0x53'0000'0000;

constexpr bool IsOnFixedStack(uintptr_t address) {
  return address >= kStacksAddress && address < kEndOfFixedMemory;
}

// Zeroed, and free until it is touched. It is elsewhere if that address is
// taken, as under a sanitizer, and null if there is no room at all.
inline char* MapNear(uintptr_t address, size_t bytes) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  void* const wish = reinterpret_cast<void*>(address);
  void* memory = mmap(wish, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return reinterpret_cast<intptr_t>(memory) == -1 ? nullptr
                                                  : static_cast<char*>(memory);
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_FIXED_MEMORY_H_

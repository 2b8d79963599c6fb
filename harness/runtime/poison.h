// Under `run`, freed memory is filled with poison for a while, so that a use of
// it can be told from one word and with no table. Each word of poison depends
// on its own address, so a copy of it elsewhere is not poison. As a pointer it
// is invalid.

#ifndef LINSTRESS_HARNESS_RUNTIME_POISON_H_
#define LINSTRESS_HARNESS_RUNTIME_POISON_H_

#include <cstddef>
#include <cstdint>

namespace linstress {

inline uint64_t PoisonFor(const void* word) {
  return reinterpret_cast<uintptr_t>(word) ^ 0xDEAD'F4EE'D0DE'AD5B;
}

// `memory` must be aligned for a word.
inline void Poison(void* memory, size_t size) {
  auto* const words = static_cast<uint64_t*>(memory);
  for (size_t i = 0; i < size / sizeof(uint64_t); ++i)
    __atomic_store_n(&words[i], PoisonFor(&words[i]), __ATOMIC_RELAXED);
}

// `address` must be readable.
inline bool IsPoisoned(const volatile void* address) {
  const auto* const word = reinterpret_cast<const uint64_t*>(
      const_cast<const char*>(static_cast<const volatile char*>(address)) -
      reinterpret_cast<uintptr_t>(address) % sizeof(uint64_t));
  return __atomic_load_n(word, __ATOMIC_RELAXED) == PoisonFor(word);
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_POISON_H_

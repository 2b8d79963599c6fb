// Under `run`, freed memory is filled with poison for a while, so that a use of
// it can be told from one word and with no table. Each word of poison depends
// on its own address, so a copy of it elsewhere is not poison. As a pointer it
// is invalid. Some of its bits are a tag, which says who freed the memory.

#ifndef LINSTRESS_HARNESS_RUNTIME_POISON_H_
#define LINSTRESS_HARNESS_RUNTIME_POISON_H_

#include <cstddef>
#include <cstdint>
#include <optional>

namespace linstress {

using PoisonTag = uint16_t;
inline constexpr size_t kPoisonTags = 1 << 12;
inline constexpr int kPoisonTagShift = 32;

inline uint64_t PoisonFor(const void* word, PoisonTag tag) {
  return reinterpret_cast<uintptr_t>(word) ^ 0xDEAD'F4EE'D0DE'AD5B ^
         uint64_t { tag } << kPoisonTagShift;
}

// `memory` must be aligned for a word.
inline void Poison(void* memory, size_t size, PoisonTag tag) {
  auto* const words = static_cast<uint64_t*>(memory);
  for (size_t i = 0; i < size / sizeof(uint64_t); ++i)
    __atomic_store_n(&words[i], PoisonFor(&words[i], tag), __ATOMIC_RELAXED);
}

// Returns the tag if there is poison at `address`, which must be readable.
inline std::optional<PoisonTag> PoisonTagAt(const volatile void* address) {
  const auto* const word = reinterpret_cast<const uint64_t*>(
      const_cast<const char*>(static_cast<const volatile char*>(address)) -
      reinterpret_cast<uintptr_t>(address) % sizeof(uint64_t));
  const uint64_t found = __atomic_load_n(word, __ATOMIC_RELAXED);
  const auto tag = static_cast<PoisonTag>(
      ((found ^ PoisonFor(word, 0)) >> kPoisonTagShift) % kPoisonTags);
  if (found != PoisonFor(word, tag)) return std::nullopt;
  return tag;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_POISON_H_

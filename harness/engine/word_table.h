// A map from words of memory that empties in constant time, since it is emptied
// for every execution.

#ifndef LINSTRESS_HARNESS_ENGINE_WORD_TABLE_H_
#define LINSTRESS_HARNESS_ENGINE_WORD_TABLE_H_

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace linstress {

inline constexpr size_t kWordBytes = 8;

// Calls `visit` with each word that a range touches, by number, and a bit for
// each byte of it that is in the range.
template <typename Visit>
[[gnu::always_inline]] inline void ForEachWord(const void* address, size_t size,
                                               Visit visit) {
  auto at = reinterpret_cast<uintptr_t>(address);
  if (size == kWordBytes && at % kWordBytes == 0)
    return visit(at / kWordBytes, uint8_t{0xFF});
  for (const uintptr_t end = at + size; at < end;) {
    const size_t offset = at % kWordBytes;
    const size_t count =
        end - at < kWordBytes - offset ? end - at : kWordBytes - offset;
    visit(at / kWordBytes, static_cast<uint8_t>(((1U << count) - 1) << offset));
    at += count;
  }
}

template <typename T>
class WordTable {
 public:
  void Clear() {
    ++generation_;
    size_ = 0;
  }

  T* Find(uintptr_t word) {
    Entry& entry = SlotFor(word);
    return entry.generation == generation_ ? &entry.value : nullptr;
  }

  // A new value is T().
  [[gnu::always_inline]] T& operator[](uintptr_t word) {
    Entry& entry = SlotFor(word);
    if (entry.generation == generation_) return entry.value;
    if (2 * ++size_ > mask_) return GrowAndAdd(word);
    return (entry = {word, generation_, T()}).value;
  }

  // Calls `visit` with each word of the range that has a value, in no set
  // order.
  template <typename Visit>
  void ForEachIn(const void* address, size_t size, Visit visit) {
    const auto start = reinterpret_cast<uintptr_t>(address);
    if (size > 0)
      ForEachFrom(start / kWordBytes, (start + size - 1) / kWordBytes, visit);
  }

  // Does the same for the words with these numbers, both included.
  template <typename Visit>
  void ForEachFrom(uintptr_t first, uintptr_t last, Visit visit) {
    if (last - first <= mask_) {
      for (uintptr_t word = first; word <= last; ++word) {
        if (T* value = Find(word)) visit(word, *value);
      }
      return;
    }
    for (Entry& entry : entries_) {
      if (entry.generation == generation_ && entry.word - first <= last - first)
        visit(entry.word, entry.value);
    }
  }

 private:
  struct Entry {
    uintptr_t word = 0;
    uint64_t generation = 0;
    T value = {};
  };

  Entry& SlotFor(uintptr_t word) {
    for (size_t at = word * 0x9E3779B97F4A7C15 >> 32;; ++at) {
      Entry& entry = entries_[at & mask_];
      if (entry.word == word || entry.generation != generation_) return entry;
    }
  }

  [[gnu::noinline]] T& GrowAndAdd(uintptr_t word) {
    mask_ = 2 * mask_ + 1;
    for (const Entry& old :
         std::exchange(entries_, std::vector<Entry>(mask_ + 1))) {
      if (old.generation == generation_) SlotFor(old.word) = old;
    }
    return (SlotFor(word) = {word, generation_, T()}).value;
  }

  // The table has open addressing, and is at most half full.
  size_t mask_ = 1023;
  std::vector<Entry> entries_ = std::vector<Entry>(mask_ + 1);
  size_t size_ = 0;
  uint64_t generation_ = 1;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_WORD_TABLE_H_

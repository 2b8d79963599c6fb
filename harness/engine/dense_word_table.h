// A WordTable for words that lie side by side, of which a test may touch many
// millions. It keeps the values of each run of words together, which takes a
// fraction of the memory, and it never moves them.

#ifndef LINSTRESS_HARNESS_ENGINE_DENSE_WORD_TABLE_H_
#define LINSTRESS_HARNESS_ENGINE_DENSE_WORD_TABLE_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "harness/engine/word_table.h"

namespace linstress {

template <typename T>
class DenseWordTable {
 public:
  void Clear() {
    runs_.Clear();
    spare_.clear();
    runs_made_ = 0;
  }

  T* Find(uintptr_t word) {
    const Run* run = runs_.Find(word / kRunWords);
    return run != nullptr && (run->used & BitOf(word)) != 0
               ? &run->values[word % kRunWords]
               : nullptr;
  }

  // A new value is T().
  [[gnu::always_inline]] T& operator[](uintptr_t word) {
    Run& run = runs_[word / kRunWords];
    if ((run.used & BitOf(word)) == 0) {
      if (run.used == 0) run.values = NewValues();
      run.used |= BitOf(word);
      run.values[word % kRunWords] = T();
    }
    return run.values[word % kRunWords];
  }

  // Calls `visit` with each word of the range that has a value, in no set
  // order, and then removes it.
  template <typename Visit>
  void EraseIn(const void* address, size_t size, Visit visit) {
    if (size == 0) return;
    const uintptr_t first = reinterpret_cast<uintptr_t>(address) / kWordBytes;
    const uintptr_t last =
        (reinterpret_cast<uintptr_t>(address) + size - 1) / kWordBytes;
    runs_.ForEachFrom(
        first / kRunWords, last / kRunWords, [&](uintptr_t number, Run& run) {
          if (run.used == 0) return;
          for (uint32_t left = run.used; left != 0; left &= left - 1) {
            const uintptr_t word = number * kRunWords + std::countr_zero(left);
            if (word < first || word > last) continue;
            visit(word, run.values[word % kRunWords]);
            run.used &= ~BitOf(word);
          }
          if (run.used == 0) spare_.push_back(run.values);
        });
  }

 private:
  static constexpr size_t kRunWords = 16;
  static constexpr size_t kRunsInABlock = 16;

  // It has values only while some word is used.
  struct Run {
    T* values;
    uint32_t used;
  };
  using Block = std::array<T, kRunWords * kRunsInABlock>;

  static uint32_t BitOf(uintptr_t word) { return 1U << word % kRunWords; }

  T* NewValues() {
    if (!spare_.empty()) {
      T* const values = spare_.back();
      spare_.pop_back();
      return values;
    }
    const size_t number = runs_made_++;
    if (number / kRunsInABlock == blocks_.size()) [[unlikely]]
      blocks_.push_back(std::make_unique_for_overwrite<Block>());
    return &(
        *blocks_[number / kRunsInABlock])[number % kRunsInABlock * kRunWords];
  }

  WordTable<Run> runs_;
  std::vector<std::unique_ptr<Block>> blocks_;
  size_t runs_made_ = 0;
  std::vector<T*> spare_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_DENSE_WORD_TABLE_H_

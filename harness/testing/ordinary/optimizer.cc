// Correct code to which an optimizer adds loads, and broken code like it.

#include <array>
#include <cstring>

#include "harness/testing/ordinary/cases.h"

namespace cases::optimizer {

struct FlagChooses : Counted {
  void Run() {
    const int64_t offset =
        set.load(std::memory_order_acquire) ? custom : fallback;
    count += offset;
    const std::lock_guard lock(mutex);
    if (set.load(std::memory_order_relaxed)) return;
    custom = fallback;
    set.store(true, std::memory_order_release);
  }
  std::atomic<bool> set{false};
  int64_t fallback = 0, custom = 0;
};
LINSTRESS_CASE("flag-chooses", FlagChooses);

// The loop never reads the static, but its load cannot fault.
struct Invariant : Counted {
  [[gnu::noinline]] int64_t Sum() const {
    int64_t sum = 0;
    for (int i = 0; i < size; ++i) {
      if (wanted[i] != 0) sum += shared;
    }
    return sum;
  }
  void Run() {
    count += Sum();
    const std::lock_guard lock(mutex);
    shared ^= 1;
  }
  static inline int64_t shared = 0;
  int size = 4;
  int wanted[4]{};  // NOLINT(*-avoid-c-arrays)
};
LINSTRESS_CASE("loop-invariant", Invariant);

template <bool kBroken>
struct MergedTest : Counted {
  void Run() {
    Require(!closed && !paused);  // The merged test.
    const std::lock_guard lock(mutex);
    (kBroken ? paused : dirty) = 0;
  }
  char closed = 0, dirty = 0, paused = 0;
};
LINSTRESS_CASE("merged-test", MergedTest<false>);
LINSTRESS_CASE("merged-test:broken", MergedTest<true>);

// The mask is too wide to be part of an instruction.
struct MergedWords : Counted {
  void Run() {
    Require(first == 1 && last == 2);
    const std::lock_guard lock(mutex);
    between ^= 1;
  }
  int16_t first = 1, between = 0;
  int32_t last = 2;
};
LINSTRESS_CASE("merged-words", MergedWords);

struct MergedBits : Counted {
  void Run() {
    Require(low == 0 && high == 0);
    const std::lock_guard lock(mutex);
    between ^= 1;
  }
  unsigned char low : 3 = 0;
  char between = 0;
  unsigned char high : 3 = 0;
};
LINSTRESS_CASE("merged-bits", MergedBits);

struct MergedPairs : Counted {
  struct alignas(4) Key {
    char first, between, last;
  };
  void Run() {
    Require(a.first == b.first && a.last == b.last);
    const std::lock_guard lock(mutex);
    a.between ^= 1;
    b.between ^= 1;
  }
  Key a{}, b{};
};
LINSTRESS_CASE("merged-pairs", MergedPairs);

// The first field keeps the second from being read.
struct MergedGuard : Counted {
  void Run() {
    Require(!(open == 1 && level == 2));
    const std::lock_guard lock(mutex);
    level ^= 1;
  }
  int32_t open = 0, level = 0;
};
LINSTRESS_CASE("merged-guard", MergedGuard);

// This wide load is the source's own. GCC would make it a copy of an argument.
struct WideCopy : Counted {
  struct alignas(8) Pair {
    int32_t first, second;
  };
  [[gnu::noinline]] static void Copy(Pair& to, const Pair& from) { to = from; }
  void Run() {
    thread_local Pair mine;
    Copy(mine, pair);
    const std::lock_guard lock(mutex);
    pair.second = mine.first + mine.second + 1;
  }
  Pair pair{};
};
LINSTRESS_CASE("wide-copy:broken", WideCopy);

// The compilers have no hook for the copy of an argument or of a result.
template <size_t kWords, bool kReads, bool kWrites>
struct ByValue : Counted {
  using Record = std::array<int64_t, kWords>;
  static int64_t Last(Record record) { return record.back(); }
  static Record Make() { return {}; }
  void Run() {
    if (kReads) count += last(record);
    if (kWrites) record = make();
    const std::lock_guard lock(mutex);
    if (!kWrites) record.back() = last(record);
  }
  int64_t (*last)(Record) = Last;
  Record (*make)() = Make;
  Record record{};
};
LINSTRESS_CASE("by-value", ByValue<4, false, false>);
LINSTRESS_CASE("passes-2:broken", ByValue<2, true, false>);
LINSTRESS_CASE("passes-4:broken", ByValue<4, true, false>);
LINSTRESS_CASE("passes-64:broken", ByValue<64, true, false>);
LINSTRESS_CASE("returns-2:broken", ByValue<2, false, true>);
LINSTRESS_CASE("returns-4:broken", ByValue<4, false, true>);
LINSTRESS_CASE("returns-64:broken", ByValue<64, false, true>);

}  // namespace cases::optimizer

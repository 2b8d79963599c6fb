// Inline assembly, and `volatile`.

#include <array>
#include <cstddef>
#include <thread>

#include "harness/testing/ordinary/cases.h"

namespace cases::assembly {

uint64_t Load(const uint64_t& word) {
  uint64_t value = 0;
  asm volatile("movq %1, %0" : "=r"(value) : "m"(word) : "memory");
  return value;
}

void Store(uint64_t& word, uint64_t value) {
  asm volatile("movq %1, %0" : "=m"(word) : "r"(value) : "memory");
}

void StoreFence() { asm volatile("sfence" ::: "memory"); }

template <bool kBroken>
struct Retries : Counted {
  void Run() {
    // NOLINTNEXTLINE(bugprone-infinite-loop): the assembly sets it.
    for (bool done = false; !done;) {
      uint64_t seen = Load(word);
      asm volatile("lock\n\tcmpxchgq %3, %1"
                   : "=@ccz"(done), "+m"(word), "+a"(seen)
                   : "r"(seen + 1)
                   : "memory");
      Require(done || !kBroken);
    }
  }
  uint64_t word = 0;
};
LINSTRESS_CASE("assembly", Retries<false>);
LINSTRESS_CASE("assembly:broken", Retries<true>);

// Without its prefix, the instruction can lose another thread's increment.
template <bool kBroken>
struct Adds {
  void Increment() {
    if (kBroken) asm volatile("incq %0" : "+m"(word) : : "memory", "cc");
    if (!kBroken) asm volatile("lock; incq %0" : "+m"(word) : : "memory", "cc");
  }
  int64_t Read() const { return static_cast<int64_t>(Load(word)); }
  static linstress::Target Declare(const char* name) {
    return linstress::TargetOf<Adds>(name, "counter")
        .On("increment", &Adds::Increment)
        .On("read", &Adds::Read);
  }
  uint64_t word = 0;
};
LINSTRESS_REGISTER_TARGET(Adds<false>::Declare("adds"));
LINSTRESS_REGISTER_TARGET(Adds<true>::Declare("adds:broken"));

// The bytes are `lock xaddl %eax, (%rdi)`.
template <bool kBroken>
struct SpeltOut : Counted {
  int Add() {
    int old = 1;
    asm volatile(".byte 0xf0,0x0f,0xc1,0x07"
                 : "+a"(old)
                 : "D"(&word)
                 : "memory", "cc");
    return old;
  }
  void Run() {
    const int first = Add();
    const int second = Add();
    Require(kBroken ? second == first + 1 : second > first);
    Require(count >= 0);
  }
  int word = 0;
};
LINSTRESS_CASE("spelt-out", SpeltOut<false>);
LINSTRESS_CASE("spelt-out:broken", SpeltOut<true>);

// A lock that is taken by an exchange and left by a move guards plain memory.
template <bool kBroken>
struct SpinLocked : Counted {
  void Run() {
    // NOLINTNEXTLINE(bugprone-infinite-loop): the assembly sets it.
    for (uint64_t was = 1; was != 0;) {
      while (Load(lock) != 0) asm volatile("rep; nop");
      asm volatile("xchgq %0, %1" : "+r"(was), "+m"(lock) : : "memory");
    }
    if (!kBroken) ++guarded;
    Store(lock, 0);
    if (kBroken) guarded += 2;
  }
  uint64_t lock = 0;
  int guarded = 0;
};
LINSTRESS_CASE("spin-locked", SpinLocked<false>);
LINSTRESS_CASE("spin-locked:broken", SpinLocked<true>);

// Each of two threads raises its flag and looks at the other's. The stores may
// still be in their buffers then, unless there is a fence.
enum class Fence : uint8_t {
  kNone,
  kMfence,
  kLockedAdd,
  kAtomic,
  kIntrinsic,
  kCpuid,
  kSfence
};
template <Fence kFence>
struct RaisesFlags : Counted {
  void Run() {
    const int me = arrivals.fetch_add(1, std::memory_order_relaxed);
    if (me > 1) return;
    Store(flags[me], 1);
    if (kFence == Fence::kMfence) asm volatile("mfence" ::: "memory");
    if (kFence == Fence::kLockedAdd)
      asm volatile("lock; addl $0,0(%%rsp)" ::: "memory", "cc");
    if (kFence == Fence::kIntrinsic) __builtin_ia32_mfence();
    if (kFence == Fence::kCpuid)
      asm volatile("xor %%eax, %%eax; cpuid" ::
                       : "rax", "rbx", "rcx", "rdx", "cc", "memory");
    if (kFence == Fence::kSfence) StoreFence();
    if (kFence == Fence::kAtomic)
      unrelated[me].fetch_add(1, std::memory_order_relaxed);
    if (Load(flags[1 - me]) == 0) Require(alone++ == 0);
  }
  std::atomic<int> arrivals{0};
  std::atomic<int> alone{0};
  std::array<std::atomic<int>, 2> unrelated{};
  std::array<uint64_t, 2> flags{};
};
LINSTRESS_CASE("flags:broken", RaisesFlags<Fence::kNone>);
LINSTRESS_CASE("flags-mfence", RaisesFlags<Fence::kMfence>);
LINSTRESS_CASE("flags-locked-add", RaisesFlags<Fence::kLockedAdd>);
LINSTRESS_CASE("flags-intrinsic", RaisesFlags<Fence::kIntrinsic>);
LINSTRESS_CASE("flags-cpuid", RaisesFlags<Fence::kCpuid>);
LINSTRESS_CASE("flags-sfence:broken", RaisesFlags<Fence::kSfence>);
LINSTRESS_CASE("flags-atomic", RaisesFlags<Fence::kAtomic>);

// Two threads store, and two others must agree on which was first. C++'s
// acquire and release would not promise that.
struct AgreesOnOrder : Counted {
  void Run() {
    const int me = arrivals.fetch_add(1, std::memory_order_relaxed);
    if (me < 2) return Store(words[me], 1);
    if (me < 4 && Load(words[me - 2]) == 1 && Load(words[3 - me]) == 0)
      Require(saw_only_one++ == 0);
  }
  std::atomic<int> arrivals{0};
  std::atomic<int> saw_only_one{0};
  std::array<uint64_t, 2> words{};
};
LINSTRESS_CASE("agrees-on-order", AgreesOnOrder);

// A hook must leave the flags, the vector registers and the red zone as they
// were, even if other threads run in it.
struct KeepsRegisters : Counted {
  void Run() {
    const auto mine = static_cast<double>(++tickets);
    double kept = mine;
    uint64_t below = 0;
    bool carry = false;
    asm volatile("movq $77, -8(%%rsp); stc; movq $1, %3; movq -8(%%rsp), %1"
                 : "+x"(kept), "=&r"(below), "=@ccc"(carry), "=m"(word)
                 :
                 : "memory");
    Require(kept == mine && below == 77 && carry);
  }
  std::atomic<int> tickets{0};
  uint64_t word = 0;
};
LINSTRESS_CASE("keeps-registers", KeepsRegisters);

struct FillsByString : Counted {
  void Run() {
    char* at = bytes.data();
    size_t size = bytes.size();
    asm volatile("rep stosb" : "+D"(at), "+c"(size) : "a"(0) : "memory");
  }
  std::array<char, 40> bytes{};
};
LINSTRESS_CASE("fills:broken", FillsByString);

// A pop reads the link of a node that another thread may be pushing again. The
// count beside the head then makes its compare-and-exchange fail.
template <bool kCounts>
struct RecyclesNodes : Counted {
  bool Replace(uint64_t seen, uint64_t node) {
    bool done = false;
    asm volatile("lock cmpxchgq %3, %1"
                 : "=@ccz"(done), "+m"(head), "+a"(seen)
                 : "r"((kCounts ? seen / 4 * 4 + 4 : 0) + node)
                 : "memory");
    return done;
  }
  void Run() {
    uint64_t seen = 0;
    do {
      if ((seen = Load(head)) % 4 == 0) return;
    } while (!Replace(seen, next[seen % 4]));
    const uint64_t node = seen % 4;
    do {
      next[node] = (seen = head) % 4;
    } while (!Replace(seen, node));
  }
  uint64_t head = 1;
  std::array<uint64_t, 4> next = {0, 2, 3, 0};
};
LINSTRESS_CASE("recycles", RecyclesNodes<true>);
LINSTRESS_CASE("recycles:broken", RecyclesNodes<false>);

// A plain read races with two stores, and only the second publishes the data.
// The loads make the detector come upon the first store first.
struct Relays : Counted {
  void Run() {
    if (started.exchange(true)) return;
    const std::jthread first([this] {
      for (int i = 0; i < 15; ++i) {
        Load(word);
        if (i == 0) Store(word, 1);
      }
      data = 1;
      Store(ready, 1);
      while (Load(word) != 2) continue;
      done.store(true, std::memory_order_relaxed);
    });
    const std::jthread second([this] {
      while (Load(ready) == 0) continue;
      Store(word, 2);
    });
    while (!done.load(std::memory_order_relaxed)) continue;
    if (word == 2) Require(data == 1);
  }
  std::atomic<bool> started{false};
  std::atomic<bool> done{false};
  uint64_t word = 0;
  uint64_t ready = 0;
  uint64_t data = 0;
};
LINSTRESS_CASE("relays", Relays);

// Its racing read is the last thing that the thread does.
struct Peeks {
  void Write(int64_t value) {
    const std::lock_guard lock(mutex);
    word = value;
  }
  int64_t Read() const { return word; }
  std::mutex mutex;
  int64_t word = 0;
};
struct Anything {
  void Ignore() {}
  bool operator<(const Anything& /*other*/) const { return false; }
};
LINSTRESS_REGISTER_TARGET(
    linstress::TargetOf<Peeks, Anything>("peeks:broken")
        .On(
            "write", [](Peeks& peeks) { peeks.Write(1); }, &Anything::Ignore)
        .On(
            "read", [](Peeks& peeks) { Require(peeks.Read() < 2); },
            &Anything::Ignore));

// This ring is right on x86-64, where a volatile index publishes a plain slot.
// Its twin publishes first.
template <bool kBroken>
struct VolatileRing {
  bool Put(int64_t value) {
    const size_t at = tail;
    if (at - head == slots.size()) return false;
    if (kBroken) tail = at + 1;
    asm volatile("" ::: "memory");
    slots[at % slots.size()] = value;
    asm volatile("" ::: "memory");
    tail = at + 1;
    return true;
  }
  bool Take(int64_t& value) {
    const size_t at = head;
    if (at == tail) return false;
    asm volatile("" ::: "memory");
    value = slots[at % slots.size()];
    asm volatile("" ::: "memory");
    head = at + 1;
    return true;
  }
  static linstress::Target Declare(const char* name) {
    return linstress::TargetOf<VolatileRing>(name, "queue")
        .Capacity(4)
        .On("enqueue", &VolatileRing::Put)
        .On("dequeue", &VolatileRing::Take)
        .OneThread({"enqueue"})
        .OneThread({"dequeue"});
  }
  volatile size_t head = 0;
  volatile size_t tail = 0;
  std::array<int64_t, 4> slots{};
};
LINSTRESS_REGISTER_TARGET(VolatileRing<false>::Declare("volatile"));
LINSTRESS_REGISTER_TARGET(VolatileRing<true>::Declare("volatile:broken"));

}  // namespace cases::assembly

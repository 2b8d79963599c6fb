// Part of user_program: weak orders with the sync policy, and no
// instrumentation. explore/orders_test.cc runs them.

#include <linstress/sync.h>
#include <linstress/target.h>

#include <array>
#include <atomic>

namespace {

using Sync = linstress::TestSync;
using enum std::memory_order;

// Each side adds only while the other's flag is down, as in Dekker's lock.
template <typename Self>
struct Flags {
  void Add(int side, int64_t more) {
    while (!static_cast<Self*>(this)->Enter(side)) flags[side].store(false);
    count.store(count.load() + more);
    flags[side].store(false);
  }
  std::array<Sync::Atomic<bool>, 2> flags{};
  Sync::Atomic<int64_t> count;
};

template <std::memory_order kFence>
struct PolicyFence : Flags<PolicyFence<kFence>> {
  bool Enter(int side) {
    this->flags[side].store(true, relaxed);
    Sync::Fence(kFence);
    return !this->flags[1 - side].load(acquire);
  }
};

template <typename Counter>
linstress::Target FlagsTarget(const char* name) {
  return linstress::TargetOf<Counter>(name, "counter")
      .On("read", [](Counter& counter) { return counter.count.load("read"); })
      .On("increment", [](Counter& counter) { counter.Add(0, 1); })
      .On("add", [](Counter& counter, int64_t more) { counter.Add(1, more); })
      .OneThread({"increment"})
      .OneThread({"add"});
}
LINSTRESS_REGISTER_TARGET(FlagsTarget<PolicyFence<seq_cst>>("fenced"));
LINSTRESS_REGISTER_TARGET(FlagsTarget<PolicyFence<acq_rel>>("half-fenced"));

// Correct: a wait that reads an old value is woken by the store that it missed.
struct Tickets {
  int64_t Add(int64_t more) {
    const int mine = next.fetch_add(1, relaxed);
    for (int now = 0; (now = serving.load(acquire)) != mine;)
      serving.wait(now, relaxed);
    const int64_t sum = count += more;
    serving.store(mine + 1, release);
    serving.notify_all();
    return sum;
  }
  Sync::Atomic<int> next;
  Sync::Atomic<int> serving;
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(
    linstress::TargetOf<Tickets>("tickets", "counter")
        .On("read", [](Tickets& counter) { return counter.Add(0); })
        .On("add", [](Tickets& counter, int64_t more) { counter.Add(more); }));

// Correct, by a fence that the scheduler cannot see.
struct OwnFence : Flags<OwnFence> {
  bool Enter(int side) {
    flags[side].store(true, relaxed);
    std::atomic_thread_fence(seq_cst);
    return !flags[1 - side].load(acquire);
  }
};
LINSTRESS_REGISTER_TARGET(FlagsTarget<OwnFence>("own-fence"));

// This is the same, but every site has a name and no line.
struct NamedOwnFence {
  [[gnu::noinline]] bool Enter(int side) {
    flags[side].store(true, relaxed, "raise");
    std::atomic_thread_fence(seq_cst);
    return !flags[1 - side].load(acquire, "look");
  }
  void Add(int side, int64_t more) {
    while (!Enter(side)) flags[side].store(false, "give way");
    count.store(count.load("read") + more, "write");
    flags[side].store(false, "leave");
  }
  std::array<Sync::Atomic<bool>, 2> flags{};
  Sync::Atomic<int64_t> count;
};
LINSTRESS_REGISTER_TARGET(FlagsTarget<NamedOwnFence>("own-fence-named"));

}  // namespace

// What the standards let a library do for no reason.

#include <linstress/sync.h>
#include <sched.h>

#include <array>
#include <condition_variable>
#include <thread>

#include "harness/testing/ordinary/cases.h"

namespace spurious {

using cases::Counted;
using cases::Require;

template <bool kBroken>
struct WaitsOnce : Counted {
  void Run() {
    std::mutex guard;
    std::condition_variable changed;
    bool ready = false;
    const std::jthread other([&] {
      const std::lock_guard lock(guard);
      ready = true;
      changed.notify_one();
    });
    std::unique_lock lock(guard);
    // NOLINTNEXTLINE(bugprone-infinite-loop): another thread sets it.
    while (!kBroken && !ready) changed.wait(lock);
    if (!ready) changed.wait(lock);
    Require(ready);
  }
};
LINSTRESS_CASE("waits-once", WaitsOnce<false>);
LINSTRESS_CASE("waits-once:broken", WaitsOnce<true>);

template <bool kBroken, typename Flag = std::atomic<bool>>
struct WeakOnce : Counted {
  void Run() {
    const std::lock_guard lock(mutex);
    const bool old = flag.load();
    bool expected = old;
    if (kBroken) return Require(flag.compare_exchange_weak(expected, !old));
    while (!flag.compare_exchange_weak(expected, !old))
      Require(expected == old);
    Require(flag.compare_exchange_strong(expected = !old, old));
  }
  Flag flag{false};
};
using PolicyFlag = linstress::TestSync::Atomic<bool>;
LINSTRESS_CASE("weak-once", WeakOnce<false>);
LINSTRESS_CASE("weak-once:broken", WeakOnce<true>);
LINSTRESS_CASE("weak-policy", WeakOnce<false, PolicyFlag>);
LINSTRESS_CASE("weak-policy:broken", WeakOnce<true, PolicyFlag>);

// The thread may move between the two calls.
template <bool kBroken>
struct PerProcessor : Counted {
  void Run() {
    const int first = sched_getcpu();
    locks[first % locks.size()].lock();
    const int second = kBroken ? sched_getcpu() : first;
    locks[second % locks.size()].unlock();
  }
  std::array<std::mutex, 4> locks;
};
LINSTRESS_CASE("per-processor", PerProcessor<false>);
LINSTRESS_CASE("per-processor:broken", PerProcessor<true>);

// Its failure has nothing to do with its loop, which may fail spuriously.
struct NeedsNone : Counted {
  void Run() {
    const int before = word.load();
    int seen = before;
    while (!word.compare_exchange_weak(seen, seen + 1)) continue;
    Require(seen == before);
  }
  std::atomic<int> word{0};
};
LINSTRESS_CASE("needs-none:broken", NeedsNone);

}  // namespace spurious

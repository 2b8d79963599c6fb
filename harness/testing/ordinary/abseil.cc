// Abseil's synchronization, from its shared library.

#include <deque>
#include <thread>
#include <unordered_set>

#include "absl/synchronization/barrier.h"
#include "absl/synchronization/blocking_counter.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "harness/testing/ordinary/cases.h"

namespace abseil {

using cases::Counted;
using cases::Require;
using linstress::TargetOf;

template <bool kBroken>
struct Locked : Counted {
  void Run() {
    guard.Lock();
    const int seen = value;
    if (kBroken) guard.Unlock(), guard.Lock();
    Require(value++ == seen);
    guard.Unlock();
  }
  absl::Mutex guard;
  int value = 0;
};
LINSTRESS_CASE("abseil", Locked<false>);
LINSTRESS_CASE("abseil:broken", Locked<true>);

// The first two differ only in their lock, so their speeds can be compared.
template <typename Mutex, typename Hold, bool kBroken = false>
struct Set {
  bool insert(int64_t key) {
    if (kBroken && contains(key)) return false;
    const Hold inserting(&mutex);
    return keys.insert(key).second || kBroken;
  }
  bool erase(int64_t key) {
    const Hold hold(&mutex);
    return keys.erase(key) > 0;
  }
  bool contains(int64_t key) {
    const Hold hold(&mutex);
    return keys.contains(key);
  }
  Mutex mutex;
  std::unordered_set<int64_t> keys;
};
struct StandardHold : std::lock_guard<std::mutex> {
  explicit StandardHold(std::mutex* mutex) : lock_guard(*mutex) {}
};
using StandardSet = Set<std::mutex, StandardHold>;
using AbseilSet = Set<absl::Mutex, absl::MutexLock>;
using BrokenSet = Set<absl::Mutex, absl::MutexLock, true>;
LINSTRESS_REGISTER_SET("standard-set", StandardSet);
LINSTRESS_REGISTER_SET("abseil-set", AbseilSet);
LINSTRESS_REGISTER_SET("abseil-set:broken", BrokenSet);

template <bool kBroken>
struct Readers : Counted {
  void Run() {
    if (!guard.ReaderTryLock()) guard.ReaderLock();
    guard.AssertReaderHeld();
    if (kBroken) ++value;
    Require(value >= 0);
    guard.ReaderUnlock();
    if (guard.TryLock()) guard.AssertHeld(), ++value, guard.Unlock();
    absl::ReleasableMutexLock lock(&guard);
    ++value;
    lock.Release();
  }
  absl::Mutex guard;
  int value = 0;
};
LINSTRESS_CASE("abseil-readers", Readers<false>);
LINSTRESS_CASE("abseil-readers:broken", Readers<true>);

struct Asserts : Counted {
  void Run() { guard.AssertHeld(); }
  absl::Mutex guard;
};
LINSTRESS_CASE("abseil-asserts:broken", Asserts);

enum class Waiting { kLockWhen, kAwait, kCondVar, kCondVarOnce, kUnsignalled };

template <Waiting kWaiting>
struct Queue {
  bool HasItem() const { return !items.empty(); }
  void Put(int64_t value) {
    const absl::MutexLock lock(&mutex);
    items.push_back(value);
    if (kWaiting != Waiting::kUnsignalled) changed.Signal();
  }
  int64_t Take() {
    const absl::Condition has_item(this, &Queue::HasItem);
    kWaiting == Waiting::kLockWhen ? mutex.LockWhen(has_item) : mutex.Lock();
    if (kWaiting == Waiting::kAwait) {
      Require(mutex.AwaitWithTimeout(has_item, absl::Hours(1)));
    } else if (kWaiting == Waiting::kCondVarOnce) {
      if (!HasItem()) changed.Wait(&mutex);
    } else if (kWaiting != Waiting::kLockWhen) {
      while (!HasItem()) changed.WaitWithTimeout(&mutex, absl::Hours(1));
    }
    Require(HasItem());
    const int64_t value = items.front();
    items.pop_front();
    mutex.Unlock();
    return value;
  }
  static linstress::Target Declare(const char* name) {
    return TargetOf<Queue>(name, "queue")
        .On("enqueue", &Queue::Put)
        .On("dequeue", &Queue::Take)
        .Blocking("dequeue");
  }
  absl::Mutex mutex;
  absl::CondVar changed;
  std::deque<int64_t> items;
};
LINSTRESS_REGISTER_TARGET(
    Queue<Waiting::kLockWhen>::Declare("abseil-lock-when"));
LINSTRESS_REGISTER_TARGET(Queue<Waiting::kAwait>::Declare("abseil-await"));
LINSTRESS_REGISTER_TARGET(Queue<Waiting::kCondVar>::Declare("abseil-signal"));
LINSTRESS_REGISTER_TARGET(
    Queue<Waiting::kCondVarOnce>::Declare("abseil-waits-once:broken"));
LINSTRESS_REGISTER_TARGET(
    Queue<Waiting::kUnsignalled>::Declare("abseil-signal:broken"));

// Nothing makes these conditions true.
struct TimesOut : Counted {
  void Run() {
    const absl::Time start = absl::Now();
    const absl::Duration brief = absl::Microseconds(10);
    const absl::Condition flag(&never);
    const absl::Condition function(
        +[](void* /*unused*/) { return false; }, static_cast<void*>(this));
    Require(!guard.LockWhenWithTimeout(flag, brief));
    Require(!guard.AwaitWithDeadline(function, start));
    Require(changed.WaitWithDeadline(&guard, start) || absl::Now() >= start);
    guard.Unlock();
    Require(!guard.ReaderLockWhenWithTimeout(flag, brief)),
        guard.ReaderUnlock();
    Require(!guard.ReaderLockWhenWithDeadline(flag, start)),
        guard.ReaderUnlock();
    Require(guard.LockWhenWithDeadline(absl::Condition::kTrue, start)),
        guard.Unlock();
    guard.ReaderLockWhen(absl::Condition::kTrue), guard.ReaderUnlock();
    Require(!unnotified.WaitForNotificationWithTimeout(brief));
    Require(!unnotified.WaitForNotificationWithDeadline(start));
    Require(absl::GetCurrentTimeNanos() > 0);
    changed.SignalAll();
  }
  absl::Mutex guard;
  absl::CondVar changed;
  absl::Notification unnotified;
  bool never = false;
};
LINSTRESS_CASE("abseil-times-out", TimesOut);

template <bool kBroken>
struct Publishes : Counted {
  void Run() {
    absl::Notification ready;
    int value = 0;
    const std::jthread other([&] {
      if (!kBroken) value = 1;
      ready.Notify();
      if (kBroken) value = 1;
    });
    if (!ready.HasBeenNotified()) ready.WaitForNotification();
    Require(value >= (kBroken ? 0 : 1));
  }
};
LINSTRESS_CASE("abseil-notifies", Publishes<false>);
LINSTRESS_CASE("abseil-notifies:broken", Publishes<true>);

struct Gathers : Counted {
  void Run() {
    absl::BlockingCounter left(2);
    absl::Barrier barrier(2);
    int first = 0;
    int second = 0;
    std::atomic<int> lasts{0};
    const std::jthread one([&] {
      first = 1;
      lasts += barrier.Block() ? 1 : 0;
      left.DecrementCount();
    });
    const std::jthread two([&] {
      lasts += barrier.Block() ? 1 : 0;
      second = first;
      left.DecrementCount();
    });
    left.Wait();
    Require(second == 1 && lasts == 1);
  }
};
LINSTRESS_CASE("abseil-gathers", Gathers);

}  // namespace abseil

// Structures written with the sync policy, so that both runners can take them,
// each needing one declaration. `kBroken` gives the twin that must be found.

#ifndef LINSTRESS_HARNESS_TESTING_DECLARED_TARGETS_H_
#define LINSTRESS_HARNESS_TESTING_DECLARED_TARGETS_H_

#include <array>
#include <deque>
#include <list>
#include <optional>
#include <string>
#include <utility>

#include "linstress/sync.h"
#include "linstress/target.h"

namespace linstress {

// A condition variable, as the scheduler can follow one: the sleeper spins on a
// flag of its own.
class SpinningCondition {
 public:
  void Wait(TestSync::Mutex& mutex) {
    TestSync::Atomic<bool> woken;
    sleepers_.push_back(&woken);
    mutex.unlock();
    while (!woken.load()) continue;
    mutex.lock();
  }
  void Wake(bool all) {
    for (bool first = true; !sleepers_.empty() && (first || all);
         first = false) {
      sleepers_.front()->store(true);
      sleepers_.pop_front();
    }
  }

 private:
  std::deque<TestSync::Atomic<bool>*> sleepers_;
};

// Broken: with one condition for both sides, it wakes only one sleeper.
template <bool kBroken>
class TestChannel {
 public:
  void Send(int64_t value) {
    const Lock lock(mutex_);
    while (item_) changed_.Wait(mutex_);
    item_ = value;
    changed_.Wake(!kBroken);
  }
  bool TrySend(int64_t value) {
    const Lock lock(mutex_);
    if (item_) return false;
    item_ = value;
    changed_.Wake(!kBroken);
    return true;
  }
  void Receive(int64_t* out) {
    const Lock lock(mutex_);
    while (!item_) changed_.Wait(mutex_);
    *out = *std::exchange(item_, std::nullopt);
    changed_.Wake(!kBroken);
  }

  static TargetOf<TestChannel> Undeclared() {
    return TargetOf<TestChannel>("channel", "queue")
        .On("enqueue", &TestChannel::Send)
        .On("dequeue", &TestChannel::Receive);
  }
  static Target Declared() {
    return Undeclared().Blocking({"enqueue", "dequeue"}).Capacity(1);
  }

 private:
  TestSync::Mutex mutex_;
  SpinningCondition changed_;
  std::optional<int64_t> item_;
};

// For one producer and one consumer. Broken: it frees a slot before reading it.
template <bool kBroken>
class TestRing {
 public:
  static constexpr int64_t kSlots = 4;

  bool TryPush(int64_t value) {
    const int64_t tail = tail_.load();
    if (tail - head_.load() == kSlots) return false;
    slots_[tail % kSlots].store(value);
    tail_.store(tail + 1);
    return true;
  }
  bool TryPop(int64_t& out) {
    const int64_t head = head_.load();
    if (head == tail_.load()) return false;
    if (kBroken) head_.store(head + 1);
    out = slots_[head % kSlots].load();
    head_.store(head + 1);
    return true;
  }

  static TargetOf<TestRing> Unbounded() {
    return TargetOf<TestRing>("ring", "queue")
        .OneThread({"enqueue"})
        .OneThread("dequeue")
        .On("enqueue", &TestRing::TryPush)
        .On("dequeue", &TestRing::TryPop);
  }
  static Target Declared() { return Unbounded().Capacity(kSlots); }

 private:
  std::array<TestSync::Atomic<int64_t>, kSlots> slots_;
  TestSync::Atomic<int64_t> head_;
  TestSync::Atomic<int64_t> tail_;
};

// A take gives up if the lock is held. Broken: it may have its element by then.
template <bool kBroken>
class TestImpatient {
 public:
  void Push(int64_t value) {
    wanted_.fetch_add(1);
    const Lock lock(mutex_);
    items_.push_back(value);
    wanted_.fetch_sub(1);
  }
  bool TryPop(int& out) {
    if (!mutex_.try_lock()) return false;
    const bool found = !items_.empty();
    if (found) {
      out = static_cast<int>(items_.front());
      items_.pop_front();
    }
    mutex_.unlock();
    return found && !(kBroken && wanted_.load() > 0);
  }

  static TargetOf<TestImpatient> Undeclared() {
    return TargetOf<TestImpatient>("impatient", "queue")
        .On("enqueue", &TestImpatient::Push)
        .On("dequeue", &TestImpatient::TryPop);
  }
  static Target Declared() { return Undeclared().MayFail("dequeue"); }

 private:
  TestSync::Mutex mutex_;
  TestSync::Atomic<int> wanted_;
  std::deque<int64_t> items_;
};

// Keeps the last two keys, although Touch is const. Broken: it lets go halfway.
template <bool kBroken>
class TestCache {
 public:
  bool Touch(int64_t key) const {
    const Lock lock(mutex_);
    const bool hit = recent_.remove(key) > 0;
    if (kBroken) {
      mutex_.unlock();
      mutex_.lock();
    }
    recent_.push_front(key);
    if (recent_.size() > 2) recent_.pop_back();
    return hit;
  }

  static Target Declared() {
    return TargetOf<TestCache, Itself>("cache").On("touch", &TestCache::Touch);
  }

 private:
  mutable TestSync::Mutex mutex_;
  mutable std::list<int64_t> recent_;
};

// Takes keys from -2 to 1. Broken: its count, which no operation shows, can
// lose an update.
template <bool kBroken>
class TestCounted {
 public:
  bool Set(int64_t key, bool to) {
    if (flags_.at(key + 2).exchange(to) == to) return false;
    if (kBroken)
      count_.store(count_.load() + (to ? 1 : -1));
    else
      count_.fetch_add(to ? 1 : -1);
    return true;
  }
  std::string Check() const {
    int present = 0;
    for (const TestSync::Atomic<bool>& flag : flags_)
      present += flag.load() ? 1 : 0;
    return present == count_.load() ? "" : "the count is off";
  }

  static Target Declared() {
    return TargetOf<TestCounted>("counted", "set")
        .Keys(-2, 1)
        .Validate(&TestCounted::Check)
        .On("insert",
            [](TestCounted& set, int64_t key) { return set.Set(key, true); })
        .On("delete",
            [](TestCounted& set, int64_t key) { return set.Set(key, false); });
  }

 private:
  std::array<TestSync::Atomic<bool>, 4> flags_;
  TestSync::Atomic<int> count_;
};

// Broken: it takes a permit in two steps.
template <bool kBroken>
class TestSemaphore {
 public:
  bool TryAcquire() {
    for (int seen = permits_.load(); seen > 0;) {
      if (kBroken) permits_.fetch_sub(1);
      if (kBroken || permits_.compare_exchange_strong(seen, seen - 1))
        return true;
    }
    return false;
  }
  void Acquire() {
    while (!TryAcquire()) continue;
  }
  void Release() { permits_.fetch_add(1); }

  static Target Declared() {
    return TargetOf<TestSemaphore>("semaphore", "semaphore")
        .On("acquire", &TestSemaphore::Acquire)
        .On("try-acquire", &TestSemaphore::TryAcquire)
        .On("release", &TestSemaphore::Release);
  }

 private:
  TestSync::Atomic<int> permits_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_DECLARED_TARGETS_H_

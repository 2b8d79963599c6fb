// The structures that `verify` is counted, timed and tested on. Nodes are
// indexes, and a value is its own node, so a program must put each value only
// once.

#include <linstress/target.h>
#include <linstress/test.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <future>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <thread>
#include <vector>

namespace {

using enum std::memory_order;
using linstress::TargetOf;
using Word = std::atomic<int64_t>;
using Taken = std::optional<int64_t>;

constexpr int kNodes = 32;
constexpr std::chrono::milliseconds kTick(10);

struct TreiberStack {
  void Push(int64_t value) {
    while (true) {
      int64_t first = top.load(relaxed);
      next[value].store(first, relaxed);
      if (top.compare_exchange_strong(first, value, release, relaxed)) return;
    }
  }

  Taken Pop() {
    while (true) {
      const int64_t first = top.load(acquire);
      if (first == 0) return std::nullopt;
      const int64_t second = next[first].load(relaxed);
      int64_t expected = first;
      if (top.compare_exchange_strong(expected, second, relaxed)) return first;
    }
  }

  Word top = 0;
  std::array<Word, kNodes> next{};
};

// Node 0 is the first dummy.
struct MichaelScottQueue {
  void Enqueue(int64_t value) {
    while (true) {
      int64_t last = tail.load(acquire);
      int64_t after = next[last].load(acquire);
      if (after != 0) {
        tail.compare_exchange_strong(last, after, release, relaxed);
      } else if (next[last].compare_exchange_strong(after, value, release,
                                                    relaxed)) {
        tail.compare_exchange_strong(last, value, release, relaxed);
        return;
      }
    }
  }

  Taken Dequeue() {
    while (true) {
      int64_t dummy = head.load(acquire);
      const int64_t first = next[dummy].load(acquire);
      if (first == 0) return std::nullopt;
      if (int64_t last = tail.load(acquire); last == dummy) {
        tail.compare_exchange_strong(last, first, release, relaxed);
      } else if (head.compare_exchange_strong(dummy, first, release, relaxed)) {
        return first;
      }
    }
  }

  Word head = 0;
  Word tail = 0;
  std::array<Word, kNodes> next{};
};

// A steal that loses tries again.
struct ChaseLevDeque {
  void PushBack(int64_t value) {
    const int64_t end = bottom.load(relaxed);
    slots[end].store(value, relaxed);
    std::atomic_thread_fence(release);
    bottom.store(end + 1, relaxed);
  }

  Taken PopBack() {
    const int64_t last = bottom.load(relaxed) - 1;
    bottom.store(last, relaxed);
    std::atomic_thread_fence(seq_cst);
    Taken value;
    if (int64_t first = top.load(relaxed); first <= last) {
      value = slots[last].load(relaxed);
      if (first < last) return value;
      if (!top.compare_exchange_strong(first, first + 1, seq_cst, relaxed))
        value.reset();
    }
    bottom.store(last + 1, relaxed);
    return value;
  }

  Taken PopFront() {
    while (true) {
      int64_t first = top.load(acquire);
      std::atomic_thread_fence(seq_cst);
      if (first >= bottom.load(acquire)) return std::nullopt;
      const int64_t value = slots[first].load(relaxed);
      if (top.compare_exchange_strong(first, first + 1, seq_cst, relaxed))
        return value;
    }
  }

  Word top = 0;
  Word bottom = 0;
  std::array<Word, kNodes> slots{};
};

struct TicketLockCounter {
  int64_t FetchAdd(int64_t amount) {
    const int64_t mine = next.fetch_add(1, relaxed);
    while (serving.load(acquire) != mine) continue;
    const int64_t before = count;
    count = before + amount;
    serving.store(mine + 1, release);
    return before;
  }

  Word next = 0;
  Word serving = 0;
  int64_t count = 0;
};

struct SpinLockCounter {
  int64_t FetchAdd(int64_t amount) {
    while (true) {
      while (held.load(relaxed) != 0) continue;
      int64_t expected = 0;
      if (held.compare_exchange_strong(expected, 1, acquire, relaxed)) break;
    }
    const int64_t before = count;
    count = before + amount;
    held.store(0, release);
    return before;
  }

  Word held = 0;
  int64_t count = 0;
};

struct BucketSet {
  static constexpr int kBuckets = 8;

  // Returns whether the key was there.
  bool Put(int64_t key, std::optional<bool> present) {
    const std::lock_guard lock(locks[key % kBuckets]);
    int64_t& bucket = bits[key % kBuckets];
    const int64_t bit = int64_t{1} << key / kBuckets;
    const bool had = (bucket & bit) != 0;
    if (present) bucket = *present ? bucket | bit : bucket & ~bit;
    return had;
  }

  std::array<std::mutex, kBuckets> locks;
  std::array<int64_t, kBuckets> bits{};
};

// An add takes the slot of its amount's parity. C++ lets two threads each add,
// and each then miss the other's add.
struct SlotCounter {
  void Add(int64_t amount) { slots[amount % 2].fetch_add(amount, release); }
  int64_t Read() { return slots[0].load(acquire) + slots[1].load(acquire); }

  std::array<Word, 2> slots{};
};

// Its bulk take gives at most two elements, however many are asked for.
struct StingyStack {
  void Push(int64_t value) {
    const std::scoped_lock lock(mutex);
    values.push_back(value);
  }
  std::vector<int64_t> PopMany(size_t most) {
    const std::scoped_lock lock(mutex);
    std::vector<int64_t> taken;
    for (; taken.size() < std::min<size_t>(most, 2) && !values.empty();
         values.pop_back())
      taken.push_back(values.back());
    return taken;
  }

  std::mutex mutex;
  std::vector<int64_t> values;
};

// Every third call of a thread takes a step more, whatever it is a call of.
template <bool kLosesUpdates>
struct DriftingCounter {
  int64_t FetchAdd(int64_t amount) {
    thread_local int calls = 0;
    if (++calls % 3 == 0) spare.fetch_add(1);
    if (!kLosesUpdates || count.load() < 4) return count.fetch_add(amount);
    return count.exchange(count.load() + amount);
  }

  Word count = 0;
  Word spare = 0;
};

// This is 2+2W. It fails only if a store goes before one that has run.
void CrossedStores() {
  Word x = 0;
  Word y = 0;
  std::thread other([&] {
    x.store(1, release);
    y.store(2, release);
  });
  y.store(1, release);
  x.store(2, release);
  other.join();
  if (x == 1 && y == 1) std::abort();
}

// It gives up after five looks, and that is a failure.
void Impatient() {
  Word flag = 0;
  const std::jthread other([&] { flag = 1; });
  for (int i = 0; i < 5 && flag == 0; ++i) std::this_thread::sleep_for(kTick);
  if (flag == 0) std::abort();
}

// std::lock backs off and tries again, which two threads could do for ever.
void OppositeOrders(bool races) {
  std::mutex first;
  std::mutex second;
  int count = 0;
  const std::jthread other([&] {
    const std::scoped_lock both(first, second);
    ++count;
  });
  if (races) ++count;
  const std::scoped_lock both(second, first);
  ++count;
}

void Heartbeat() {
  Word beats = 0;
  const std::jthread heart([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++beats) std::this_thread::sleep_for(kTick);
  });
}

// The C++ library counts an exception's owners with locked instructions.
void ThrowsAcross() {
  std::future<void> result =
      std::async(std::launch::async, [] { throw std::runtime_error("no"); });
  try {
    result.get();
  } catch (const std::runtime_error&) {
    return;
  }
  std::abort();
}

// Each timeout moves the clock, and each wait reads it.
void PollsWithTimeouts() {
  std::mutex mutex;
  std::condition_variable changed;
  bool done = false;
  const auto wait = [&] {
    std::unique_lock lock(mutex);
    while (!done) changed.wait_for(lock, kTick);
  };
  const std::jthread first(wait);
  const std::scoped_lock lock(mutex);
  done = true;
}

// A thread that has seen another's sleep end sees that time has passed.
void TimeIsPassedOn() {
  const auto start = std::chrono::steady_clock::now();
  Word woke = 0;
  const std::jthread other([&] {
    std::this_thread::sleep_for(kTick);
    woke = 1;
  });
  if (woke == 1 && std::chrono::steady_clock::now() - start < kTick)
    std::abort();
}

// A weak exchange that fails for no reason is followed by another load.
void RetriesAfterALoad() {
  Word top = 0;
  Word next = 1;
  const std::jthread other([&] { next = 2; });
  int64_t first = top.load();
  while (first == 0 && !top.compare_exchange_weak(first, next.load())) continue;
}

// A round of its loop leaves a trace, though only in a register.
void CountsItsSpins() {
  Word flag = 0;
  const std::jthread other([&] { flag = 1; });
  int spins = 0;
  while (flag == 0) ++spins;
  if (spins == 1) std::abort();
}

// It fails only beyond the bound on loops, but a probe comes upon that.
void Escalates() {
  Word flag = 0;
  const std::jthread other([&] { flag = 1; });
  int spins = 0;
  while (flag == 0) ++spins;
  if (spins > 3) std::abort();
}

// Both threads pause in the same way, and then may lose an update.
void AddAfter(void (*pause)()) {
  Word count = 0;
  const auto add = [&] {
    pause();
    count = count + 1;
  };
  std::thread other(add);
  add();
  other.join();
  if (count != 2) std::abort();
}

void SleepLong() { std::this_thread::sleep_for(100 * kTick); }

void SleepOften() {
  for (int i = 0; i < 30; ++i) std::this_thread::sleep_for(10 * kTick);
}

void WaitInVain() {
  std::mutex mutex;
  std::condition_variable never;
  std::unique_lock lock(mutex);
  never.wait_for(lock, 100 * kTick, [] { return false; });
}

// The notification and the timeout are due at the same time.
void NotifiesAtTheDeadline(bool insists) {
  std::mutex mutex;
  std::condition_variable changed;
  bool done = false;
  const auto deadline = std::chrono::steady_clock::now() + 200 * kTick;
  const std::jthread other([&] {
    std::this_thread::sleep_until(deadline);
    const std::scoped_lock lock(mutex);
    done = true;
    changed.notify_one();
  });
  std::unique_lock lock(mutex);
  if (!changed.wait_until(lock, deadline, [&] { return done; }) && insists)
    std::abort();
}

// Threads take turns to sleep for 400 ms, beside a timeout of one second.
void Outlasts(int sleeps, bool expects_timeout) {
  std::mutex mutex;
  std::condition_variable changed;
  bool done = false;
  const std::jthread worker([&] {
    for (int i = 0; i < sleeps; ++i)
      std::thread([] { std::this_thread::sleep_for(40 * kTick); }).join();
    const std::scoped_lock lock(mutex);
    done = true;
    changed.notify_one();
  });
  std::unique_lock lock(mutex);
  if (changed.wait_for(lock, 100 * kTick, [&] { return done; }) ==
      expects_timeout)
    std::abort();
}

// It gives the other thread ten seconds.
void Patient() {
  Word flag = 0;
  const std::jthread other([&] { flag = 1; });
  for (int i = 0; i < 100 && flag == 0; ++i)
    std::this_thread::sleep_for(10 * kTick);
  if (flag == 0) std::abort();
}

// The threads that wait keep writing the same two words.
void CountsFailedAttempts() {
  Word held = 0;
  Word failures = 0;
  const auto take = [&](int times) {
    for (int i = 0; i < times; ++i) {
      while (held.exchange(1) != 0) ++failures;
      held = 0;
    }
  };
  const std::jthread first(take, 2);
  const std::jthread second(take, 1);
  take(1);
}

void RacesOnFirstUse() {
  static std::atomic<int> made = 0;
  const auto make = [] {
    if (made == 0 && ++made == 2) std::abort();
  };
  const std::jthread other(make);
  make();
}

// The first thread looks for the last zero, and each other one counts on from
// the word before its own.
void LastZero(int writers) {
  std::array<Word, 8> words{};
  std::vector<std::thread> threads;
  threads.reserve(writers + 1);
  threads.emplace_back([&] {
    for (int i = writers; words[i].load(acquire) != 0;) --i;
  });
  for (int i = 1; i <= writers; ++i) {
    threads.emplace_back(
        [&, i] { words[i].store(words[i - 1].load(acquire) + 1, release); });
  }
  for (std::thread& thread : threads) thread.join();
}

}  // namespace

LINSTRESS_REGISTER_TARGET(TargetOf<TreiberStack>("classic-stack", "stack")
                              .On("push", &TreiberStack::Push)
                              .On("pop", &TreiberStack::Pop));
LINSTRESS_REGISTER_TARGET(TargetOf<MichaelScottQueue>("classic-queue", "queue")
                              .On("enqueue", &MichaelScottQueue::Enqueue)
                              .On("dequeue", &MichaelScottQueue::Dequeue));
LINSTRESS_REGISTER_TARGET(TargetOf<ChaseLevDeque>("classic-deque", "deque")
                              .On("push-back", &ChaseLevDeque::PushBack)
                              .On("pop-back", &ChaseLevDeque::PopBack)
                              .On("pop-front", &ChaseLevDeque::PopFront)
                              .OneThread({"push-back", "pop-back"}));
LINSTRESS_REGISTER_TARGET(TargetOf<TicketLockCounter>("classic-ticket",
                                                      "counter")
                              .On("fetch-add", &TicketLockCounter::FetchAdd));
LINSTRESS_REGISTER_TARGET(TargetOf<SpinLockCounter>("classic-ttas", "counter")
                              .On("fetch-add", &SpinLockCounter::FetchAdd));
LINSTRESS_REGISTER_TARGET(
    TargetOf<BucketSet>("classic-set", "set")
        .On("insert",
            [](BucketSet& set, int64_t k) { return !set.Put(k, true); })
        .On("delete",
            [](BucketSet& set, int64_t k) { return set.Put(k, false); })
        .On("contains",
            [](BucketSet& set, int64_t k) { return set.Put(k, {}); }));
LINSTRESS_REGISTER_TARGET(TargetOf<Word>("classic-counter", "counter")
                              .On("fetch-add", [](Word& word, int64_t amount) {
                                return word.fetch_add(amount, relaxed);
                              }));
LINSTRESS_REGISTER_TARGET(TargetOf<StingyStack>("stingy", "stack")
                              .On("push", &StingyStack::Push)
                              .On("pop-many", &StingyStack::PopMany));
LINSTRESS_REGISTER_TARGET(TargetOf<SlotCounter>("slots", "counter")
                              .On("add", &SlotCounter::Add)
                              .On("read", &SlotCounter::Read));
LINSTRESS_REGISTER_TARGET(TargetOf<DriftingCounter<false>>("drifting",
                                                           "counter")
                              .On("fetch-add",
                                  &DriftingCounter<false>::FetchAdd));
LINSTRESS_REGISTER_TARGET(TargetOf<DriftingCounter<true>>("drifting:broken",
                                                          "counter")
                              .On("fetch-add",
                                  &DriftingCounter<true>::FetchAdd));

LINSTRESS_TEST("crossed-stores") { CrossedStores(); }
LINSTRESS_TEST("impatient") { Impatient(); }
LINSTRESS_TEST("opposite-orders") { OppositeOrders(/*races=*/false); }
LINSTRESS_TEST("opposite-orders:broken") { OppositeOrders(/*races=*/true); }
LINSTRESS_TEST("heartbeat") { Heartbeat(); }
LINSTRESS_TEST("throws-across") { ThrowsAcross(); }
LINSTRESS_TEST("polls-with-timeouts") { PollsWithTimeouts(); }
LINSTRESS_TEST("time-is-passed-on") { TimeIsPassedOn(); }
LINSTRESS_TEST("retries-after-a-load") { RetriesAfterALoad(); }
LINSTRESS_TEST("counts-its-spins") { CountsItsSpins(); }
LINSTRESS_TEST("sleep-together") { AddAfter(SleepLong); }
LINSTRESS_TEST("sleep-often") { AddAfter(SleepOften); }
LINSTRESS_TEST("time-out-together") { AddAfter(WaitInVain); }
LINSTRESS_TEST("at-the-deadline") { NotifiesAtTheDeadline(/*insists=*/false); }
LINSTRESS_TEST("at-the-deadline:broken") {
  NotifiesAtTheDeadline(/*insists=*/true);
}
LINSTRESS_TEST("in-time") { Outlasts(2, /*expects_timeout=*/false); }
LINSTRESS_TEST("too-late") { Outlasts(8, /*expects_timeout=*/true); }
LINSTRESS_TEST("too-late:broken") { Outlasts(3, /*expects_timeout=*/false); }
LINSTRESS_TEST("patient") { Patient(); }
LINSTRESS_TEST("counts-failed-attempts") { CountsFailedAttempts(); }
LINSTRESS_TEST("escalates") { Escalates(); }
LINSTRESS_TEST("races-on-first-use") { RacesOnFirstUse(); }
LINSTRESS_TEST("last-zero-3") { LastZero(3); }
LINSTRESS_TEST("last-zero-5") { LastZero(5); }
LINSTRESS_TEST("last-zero-7") { LastZero(7); }

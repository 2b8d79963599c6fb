// When a timeout or a sleep may end.

#include <chrono>
#include <condition_variable>
#include <thread>
#include <vector>

#include "harness/testing/ordinary/cases.h"

namespace timeouts {

using cases::Counted;
using cases::Require;
using linstress::TargetOf;
using namespace std::chrono_literals;

template <int kMilliseconds>
struct Watchdog : Counted {
  void Run() {
    Require(guard.try_lock_for(std::chrono::milliseconds(kMilliseconds)));
    guard.unlock();
  }
  std::timed_mutex guard;
};
LINSTRESS_CASE("watchdog", Watchdog<3'600'000>);
LINSTRESS_CASE("watchdog:second", Watchdog<1000>);
LINSTRESS_CASE("watchdog:hasty", Watchdog<1>);

// The caller gives `Work` an hour, on another thread.
template <typename Work>
struct Awaits : Counted {
  void Run() {
    std::mutex guard;
    std::condition_variable changed;
    bool done = false;
    const std::jthread other([&] {
      Work()();
      const std::lock_guard lock(guard);
      done = true;
      changed.notify_one();
    });
    std::unique_lock lock(guard);
    Require(changed.wait_for(lock, 1h, [&] { return done; }));
  }
};
struct Sleeps {
  void operator()() const {
    for (int i = 0; i < 3; ++i) std::this_thread::sleep_for(2s);
  }
};
struct Loops {
  void operator()() const {
    std::atomic<int> rounds{0};
    while (++rounds < 600) continue;
  }
};
struct Oversleeps {
  void operator()() const { std::this_thread::sleep_for(2h); }
};
LINSTRESS_CASE("awaits-sleeper", Awaits<Sleeps>);
LINSTRESS_CASE("awaits-loop", Awaits<Loops>);
LINSTRESS_CASE("awaits-sleeper:broken", Awaits<Oversleeps>);

// A long sleep ends although another thread spins or polls.
template <bool kPolls>
struct BesideSpinner : Counted {
  void Run() {
    std::atomic<bool> done{false};
    const std::jthread other([&] {
      std::this_thread::sleep_for(1s);
      done = true;
    });
    while (!done) {
      if (kPolls) std::this_thread::sleep_for(10ms);
    }
  }
};
LINSTRESS_CASE("beside-spinner", BesideSpinner<false>);
LINSTRESS_CASE("beside-poller", BesideSpinner<true>);

// The end of such a sleep is a step of the failing schedule.
struct AfterSpinning : Counted {
  void Run() {
    if (!busy.exchange(true)) {
      std::this_thread::sleep_for(1s);
      Require(!crowded);
      busy = false;
    }
    for (; busy; crowded = true) continue;
  }
  std::atomic<bool> busy{false};
  std::atomic<bool> crowded{false};
};
LINSTRESS_CASE("after-spinning:broken", AfterSpinning);

// It takes a sleep for synchronization.
struct SleepsOnIt : Counted {
  void Run() {
    std::atomic<bool> done{false};
    const std::jthread other([&] { done = true; });
    std::this_thread::sleep_for(20ms);
    Require(done);
  }
};
LINSTRESS_CASE("sleeps-on-it:broken", SleepsOnIt);

enum class Notifier { kPut, kNobody, kTicker, kIdleTicker, kBackground };

template <Notifier kNotifier, int kSeconds = 3600>
struct Stack {
  Stack() {
    if (kNotifier != Notifier::kTicker && kNotifier != Notifier::kIdleTicker)
      return;
    ticker = std::thread([this] {
      while (!stop) {
        std::this_thread::sleep_for(2s);
        if (kNotifier == Notifier::kTicker) Wake();
      }
    });
  }
  ~Stack() {
    stop = true;
    if (ticker.joinable()) ticker.join();
  }
  void Wake() {
    const std::lock_guard lock(mutex);
    changed.notify_all();
  }
  void Put(int64_t value) {
    const std::lock_guard lock(mutex);
    items.push_back(value);
    if (kNotifier == Notifier::kPut) changed.notify_one();
  }
  int64_t Take() {
    std::unique_lock lock(mutex);
    while (items.empty()) changed.wait_for(lock, kSeconds * 1s);
    const int64_t value = items.back();
    items.pop_back();
    return value;
  }
  static linstress::Target Declare(const char* name) {
    TargetOf<Stack> target(name, "stack");
    if (kNotifier == Notifier::kBackground) target.Background(&Stack::Wake);
    return target.On("push", &Stack::Put)
        .On("pop", &Stack::Take)
        .Blocking("pop");
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::vector<int64_t> items;
  std::atomic<bool> stop{false};
  std::thread ticker;
};
using Poller = Stack<Notifier::kNobody, 2>;
LINSTRESS_REGISTER_TARGET(Stack<Notifier::kPut>::Declare("put-notifies"));
LINSTRESS_REGISTER_TARGET(Stack<Notifier::kTicker>::Declare("ticker-notifies"));
LINSTRESS_REGISTER_TARGET(
    Stack<Notifier::kBackground>::Declare("background-notifies"));
LINSTRESS_REGISTER_TARGET(Poller::Declare("looks-again"));
LINSTRESS_REGISTER_TARGET(
    Stack<Notifier::kNobody>::Declare("never-notifies:broken"));
LINSTRESS_REGISTER_TARGET(
    Stack<Notifier::kIdleTicker>::Declare("ticker-notifies:broken"));

// Each wait is short, and all of them together are long.
struct Polls : Counted {
  void Run() {
    const auto deadline = std::chrono::steady_clock::now() + 10s;
    while (!polled.try_lock_for(100ms))
      Require(std::chrono::steady_clock::now() < deadline);
    polled.unlock();
  }
  std::timed_mutex polled;
};
LINSTRESS_CASE("polls-until-deadline", Polls);

// Here it is the many readings that move the clock.
struct Naps : Counted {
  void Run() {
    const auto deadline = std::chrono::steady_clock::now() + 5s;
    std::atomic<bool> done{false};
    const std::jthread other([&] { done = true; });
    for (; !done; std::this_thread::sleep_for(1ms))
      Require(std::chrono::steady_clock::now() < deadline);
  }
};
LINSTRESS_CASE("naps-until-deadline", Naps);

}  // namespace timeouts

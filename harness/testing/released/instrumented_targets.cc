// Targets of stored bundles that are instrumented. They are part of
// instrumented_program. A stored schedule names their accesses, so keep those
// as they are.

#include <linstress/target.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <thread>

namespace {

template <typename Counter>
linstress::Target CounterOf(const char* name) {
  return linstress::TargetOf<Counter>(name, "counter")
      .On("read", [](Counter& counter) { return counter.count.load(); })
      .On("increment", &Counter::Increment);
}

// Two threads that enter together wait for each other for ever.
struct Livelock {
  void Increment() {
    entered.fetch_add(1);
    while (entered.load() > 1) continue;
    count.fetch_add(1);
    entered.fetch_sub(1);
  }
  std::atomic<int> entered{0};
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<Livelock>("livelock"));

// Each increment is made by a new thread, and two of those can lose one.
struct Delegates {
  void Increment() {
    std::thread([this] { count.store(count.load() + 1); }).join();
  }
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<Delegates>("delegates"));

// It is atomic only in the first half of each second.
struct LateInASecond {
  void Increment() {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    if (now % std::chrono::seconds(1) < std::chrono::milliseconds(500))
      count.fetch_add(1);
    else
      count.store(count.load() + 1);
  }
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<LateInASecond>("late-in-a-second"));

}  // namespace

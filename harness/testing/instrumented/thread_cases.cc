// Structures that start threads, wait, keep state between executions, or call
// what is not modelled. explore/instrumented_test.cc runs them.

#include <linstress/cf_tree.h>
#include <linstress/target.h>
#include <pthread.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <optional>
#include <random>
#include <thread>

namespace {

using linstress::TargetOf;

LINSTRESS_REGISTER_SET("native-tree", linstress::CfTree<int64_t>);

template <typename Counter>
TargetOf<Counter> CounterOf(const char* name) {
  return TargetOf<Counter>(name, "counter")
      .On("read", [](Counter& counter) { return counter.Add(0); })
      .On("add", [](Counter& counter, int64_t more) { counter.Add(more); });
}

// If it wakes a taker only when it was empty, a second one is left waiting.
template <bool kAlwaysNotifies>
struct Channel {
  void Push(int64_t value) {
    const std::lock_guard lock(mutex);
    items.push_back(value);
    if (kAlwaysNotifies || items.size() == 1) has_item.notify_one();
  }
  int64_t Pop() {
    std::unique_lock lock(mutex);
    has_item.wait(lock, [&] { return !items.empty(); });
    const int64_t value = items.front();
    items.pop_front();
    return value;
  }
  std::mutex mutex;
  std::condition_variable has_item;
  std::deque<int64_t> items;
};
template <typename Queue>
linstress::Target ChannelTarget(const char* name) {
  return TargetOf<Queue>(name, "queue")
      .On("enqueue", &Queue::Push)
      .On("dequeue", &Queue::Pop)
      .Blocking("dequeue");
}
LINSTRESS_REGISTER_TARGET(ChannelTarget<Channel<true>>("channel"));
LINSTRESS_REGISTER_TARGET(ChannelTarget<Channel<false>>("lost-wake-up"));

struct TwoLocks {
  int64_t Add(int64_t more) {
    const std::lock_guard outer(more == 0 ? first : second);
    const std::lock_guard inner(more == 0 ? second : first);
    return count += more;
  }
  std::mutex first;
  std::mutex second;
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(CounterOf<TwoLocks>("two-locks"));

// It goes on without the lock when its time is up.
struct Impatient {
  int64_t Add(int64_t more) {
    const std::unique_lock lock(mutex, std::chrono::minutes(10));
    const int64_t sum = count.load() + more;
    count.store(sum);
    return sum;
  }
  std::timed_mutex mutex;
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<Impatient>("impatient"));

// One thread runs the tasks of all.
class Server {
 public:
  ~Server() {
    Call(nullptr);
    thread_.join();
  }
  int64_t Call(std::function<int64_t()> task) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !task_; });
    std::optional<int64_t> result;
    task_ = {std::move(task), &result};
    changed_.notify_all();
    changed_.wait(lock, [&] { return result.has_value(); });
    return *result;
  }

 private:
  void Serve() {
    std::unique_lock lock(mutex_);
    for (bool stops = false; !stops; changed_.notify_all()) {
      changed_.wait(lock, [&] { return task_.has_value(); });
      stops = !task_->first;
      *task_->second = stops ? 0 : task_->first();
      task_.reset();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<std::pair<std::function<int64_t()>, std::optional<int64_t>*>>
      task_;
  std::thread thread_{[this] { Serve(); }};
};

// The count is the server thread's own, so each one must start at 0.
struct Served {
  int64_t Add(int64_t more) {
    return server.Call([more] {
      thread_local int64_t count = 0;
      return count += more;
    });
  }
  Server server;
};
LINSTRESS_REGISTER_TARGET(CounterOf<Served>("served"));

// Its server outlives every execution.
struct Pooled {
  int64_t Add(int64_t more) {
    static auto* const server = new Server;
    return server->Call([&] { return count += more; });
  }
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(CounterOf<Pooled>("pooled"));

// The addition is made by the destructor of a new thread's variable.
struct AtThreadExit {
  int64_t Add(int64_t more) {
    int64_t sum = 0;
    std::thread([&] {
      thread_local const std::shared_ptr<void> last_words(
          nullptr, [&](void* /*unused*/) {
            const std::lock_guard lock(mutex);
            sum = count += more;
          });
      if (more % 2 == 1) pthread_exit(nullptr);
    }).join();
    return sum;
  }
  std::mutex mutex;
  int64_t count = 0;
};
LINSTRESS_REGISTER_TARGET(CounterOf<AtThreadExit>("at-thread-exit"));

// Its thread may wake after the structure is gone.
struct Detaches {
  Detaches() {
    std::thread([this] {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      count.fetch_add(0);
    }).detach();
  }
  int64_t Add(int64_t more) { return count += more; }
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<Detaches>("detaches"));

struct Attached {
  int64_t Add(int64_t more) {
    return count += attachments == 1 ? more : more + 1;
  }
  static inline thread_local int attachments = 0;
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<Attached>("attached")
                              .EachThread([] { ++Attached::attachments; },
                                          [] {
                                            static_cast<void>(
                                                !write(STDERR_FILENO,
                                                       "detached\n", 9));
                                          }));

// Right only if one and the same thread makes every addition.
struct Owned {
  void Add(int64_t more) {
    if (owner == std::thread::id()) owner = std::this_thread::get_id();
    if (owner == std::this_thread::get_id()) count += more;
  }
  std::thread::id owner;
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(
    TargetOf<Owned>("owned", "counter")
        .On("read", [](Owned& owned) { return owned.count.load(); })
        .On("add", &Owned::Add)
        .OneThread({"add"}));

// Only the 700th structure of a process is wrong.
struct WearsOut {
  int64_t Add(int64_t more) { return count += worn ? more + 1 : more; }
  static inline int made = 0;
  const bool worn = ++made == 700;
  std::atomic<int64_t> count{0};
};
LINSTRESS_REGISTER_TARGET(CounterOf<WearsOut>("wears-out"));

// It loses an update only at the 33rd element, as if it had just grown.
struct Grows {
  void Push(int64_t value) {
    std::unique_lock lock(mutex);
    const size_t at = items.size();
    if (at == 32) {
      lock.unlock();
      lock.lock();
    }
    items.resize(at + 1);
    items[at] = value;
  }
  std::optional<int64_t> Pop() {
    const std::lock_guard lock(mutex);
    if (items.empty()) return std::nullopt;
    const int64_t value = items.back();
    items.pop_back();
    return value;
  }
  std::mutex mutex;
  std::deque<int64_t> items;
};
LINSTRESS_REGISTER_TARGET(TargetOf<Grows>("grows", "stack")
                              .On("push", &Grows::Push)
                              .On("pop", &Grows::Pop));

// Correct, and `Extra` is what the scheduler cannot follow.
template <void (*Extra)()>
struct Calls {
  int64_t Add(int64_t more) {
    Extra();
    return count += more;
  }
  std::atomic<int64_t> count{0};
};

std::atomic<int> noise{0};
void DrawsAtRandom() {
  for (unsigned i = std::random_device()() % 4; i > 0; --i) noise.fetch_add(1);
}
void GoesByTheClock() {
  for (auto i = std::chrono::system_clock::now().time_since_epoch().count() % 3;
       i > 0; --i)
    noise.fetch_add(1);
}
void Signals() { pthread_kill(pthread_self(), SIGURG); }
void ReadsATimer() {
  uint64_t ticks = 0;
  const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  noise += static_cast<int>(read(timer, &ticks, sizeof ticks));
}
LINSTRESS_REGISTER_TARGET(CounterOf<Calls<DrawsAtRandom>>("random-device"));
LINSTRESS_REGISTER_TARGET(CounterOf<Calls<GoesByTheClock>>("clock"));
LINSTRESS_REGISTER_TARGET(CounterOf<Calls<Signals>>("signals"));
LINSTRESS_REGISTER_TARGET(CounterOf<Calls<ReadsATimer>>("timer-file"));

}  // namespace

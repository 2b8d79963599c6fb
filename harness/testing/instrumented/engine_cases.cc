// Ordinary code whose verdict turns on how threads end, on the warm-up and the
// tear-down, on accepted races, or on a background task. NAME is correct, and
// NAME:broken is not. explore/verdicts_test.cc runs them.

#include <gtest/gtest.h>
#include <linstress/target.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

extern "C" void AnnotateBenignRaceSized(const char* file, int line,
                                        const volatile void* address,
                                        size_t size, const char* description);

namespace {

using linstress::TargetOf;
using enum std::memory_order;
using namespace std::chrono_literals;

// A correct counter, each of whose increments also does what `Side` does.
template <typename Side>
TargetOf<Side> Beside(const char* name) {
  TargetOf<Side> target(name, "counter");
  return target.On("increment", [](Side& side) { side.Run(), ++side.count; })
      .On("read", [](Side& side) { return side.count.load(); });
}
struct Counted {
  void Run() {}
  std::atomic<int64_t> count{0};
};

// The thread that wrote `config` may have ended, and is never joined.
struct Loader : Counted {
  Loader() {
    std::thread([this] { config = 7, ready.store(true, release); }).detach();
    while (!ready.load(acquire)) std::this_thread::yield();
  }
  void Run() { count += config - 7; }
  int config = 0;
  std::atomic<bool> ready{false};
};
LINSTRESS_REGISTER_TARGET(Beside<Loader>("loader"));

// Both writes are under one mutex, and the other thread is never joined.
struct Detaches : Counted {
  struct Job {
    void Mark(int bit) {
      const std::lock_guard lock(mutex);
      state |= bit;
    }
    std::mutex mutex;
    int state = 0;
  };
  void Run() {
    const auto job = std::make_shared<Job>();
    std::thread([job] { job->Mark(1); }).detach();
    job->Mark(2);
  }
};
LINSTRESS_REGISTER_TARGET(Beside<Detaches>("shared-job"));

// These two abort only in the tear-down, and only in the warm-up.
LINSTRESS_REGISTER_TARGET(Beside<Counted>("tear-down:broken")
                              .EachThread([] {}, [] { std::abort(); }));
struct FirstUse : Counted {
  void Run() {
    static std::atomic<int> calls;
    if (calls++ == 0) std::abort();
  }
};
LINSTRESS_REGISTER_TARGET(Beside<FirstUse>("first-use:broken"));

// The race on `statistic` is accepted, and the one on `real` is not.
struct Benign : Counted {
  Benign() { AnnotateBenignRaceSized("", 0, &statistic, sizeof statistic, ""); }
  void Run() {
    statistic = statistic + 1;
    real = real + 1;
  }
  volatile int64_t statistic = 0, real = 0;
};
LINSTRESS_REGISTER_TARGET(Beside<Benign>("benign:broken"));

// An update of the statistic on each side does not hide the race either.
struct Bracketed : Benign {
  void Run() {
    Benign::Run();
    statistic = statistic + 1;
  }
};
LINSTRESS_REGISTER_TARGET(Beside<Bracketed>("bracketed:broken"));

// Only a flag whose race is accepted publishes `value`.
struct PlainFlag : Counted {
  PlainFlag() { AnnotateBenignRaceSized("", 0, &ready, sizeof ready, ""); }
  void Run() {
    if (!claimed.exchange(true, relaxed)) {
      value = 1;
      ready = true;
    } else if (ready) {
      count += value - 1;
    }
  }
  std::atomic<bool> claimed{false};
  volatile bool ready = false;
  volatile int value = 0;
};
LINSTRESS_REGISTER_TARGET(Beside<PlainFlag>("plain-flag"));

// One thread's tear-down frees what the next one's uses.
void UseAndFree() {
  static volatile int* const word = new int;
  *word = 1;
  delete word;
}
LINSTRESS_REGISTER_TARGET(
    Beside<Counted>("shared-tear-down:broken").EachThread([] {}, UseAndFree));

// The constructor has `kCount` threads at once. The last may skip the lock.
template <int kCount, bool kAllLock>
struct Crowd : Counted {
  Crowd() {
    std::vector<std::jthread> threads(kCount);
    for (int i = 0; i < kCount; ++i) {
      threads[i] = std::jthread([this, i] {
        std::unique_lock lock(mutex, std::defer_lock);
        if (kAllLock || i + 1 < kCount) lock.lock();
        ++arrivals;
      });
    }
  }
  std::mutex mutex;
  int arrivals = 0;
};
LINSTRESS_REGISTER_TARGET(Beside<Crowd<256, true>>("crowd"));
LINSTRESS_REGISTER_TARGET(Beside<Crowd<256, false>>("crowd:broken"));
LINSTRESS_REGISTER_TARGET(Beside<Crowd<257, true>>("crowd:too-large"));

// An add waits for the background task, in the set-up too.
struct BackPressure {
  void Add(int64_t more) {
    std::unique_lock lock(mutex);
    has_room.wait(lock, [&] { return pending < 4; });
    ++pending, total += more;
  }
  int64_t Read() {
    const std::lock_guard lock(mutex);
    return total;
  }
  bool Flush() {
    const std::lock_guard lock(mutex);
    has_room.notify_all();
    return std::exchange(pending, 0) > 0;
  }
  std::mutex mutex;
  std::condition_variable has_room;
  int64_t pending = 0, total = 0;
};
LINSTRESS_REGISTER_TARGET(TargetOf<BackPressure>("back-pressure", "counter")
                              .On("add", &BackPressure::Add)
                              .On("read", &BackPressure::Read)
                              .Background(&BackPressure::Flush));

// Its background task makes room, and tells nobody.
LINSTRESS_REGISTER_TARGET(TargetOf<BackPressure>("back-pressure:broken",
                                                 "counter")
                              .On("add", &BackPressure::Add)
                              .On("read", &BackPressure::Read)
                              .Background([](BackPressure& counter) {
                                const std::lock_guard lock(counter.mutex);
                                counter.pending = 0;
                              }));

// Each add spins until the background task has come round twice.
struct Grace : Counted {
  void Run() {
    for (const int from = rounds; rounds < from + 2;) continue;
  }
  std::atomic<int> rounds{0};
};
LINSTRESS_REGISTER_TARGET(Beside<Grace>("grace").Background([](Grace& grace) {
  ++grace.rounds;
}));
LINSTRESS_REGISTER_TARGET(
    Beside<Grace>("grace:broken").Background([](Grace& grace) {
      grace.rounds.load();
    }));

// Each add leaves hundreds of steps of work for the background task, and spins
// until they are done.
struct Backlog : Counted {
  void Run() {
    for (left += 300; left != 0;) std::this_thread::yield();
  }
  void Work() { left -= left != 0 ? 1 : 0; }
  std::atomic<int> left{0};
};
LINSTRESS_REGISTER_TARGET(
    Beside<Backlog>("backlog").Background(&Backlog::Work));

// Each add waits for a tick, and the background task gives one a second.
struct Ticks : Counted {
  void Run() { ticks.wait(ticks); }
  void Tick() {
    const auto now = std::chrono::steady_clock::now();
    if (now - last < 1s) return;
    last = now;
    ++ticks;
    ticks.notify_all();
  }
  std::atomic<int> ticks{0};
  std::chrono::steady_clock::time_point last = std::chrono::steady_clock::now();
};
LINSTRESS_REGISTER_TARGET(Beside<Ticks>("ticks").Background(&Ticks::Tick));

// Its one worker is right, and its background task loses updates.
LINSTRESS_REGISTER_TARGET(Beside<Counted>("one-group:broken")
                              .OneThread({"increment", "read"})
                              .Background([](Counted& counter) {
                                counter.count = counter.count.load();
                              }));

// Each thread keeps a pointer into the first structure that it met.
struct Cached : Counted {
  void Run() {
    thread_local std::atomic<int>* const cached = &calls;
    ++*cached;
  }
  std::atomic<int> calls{0};
};
LINSTRESS_REGISTER_TARGET(Beside<Cached>("cached:broken"));

// A take waits for an element while it holds the lock that a put needs.
struct HoldsWhileWaiting {
  void Put(int64_t value) {
    const std::lock_guard lock(mutex);
    items.push_back(value);
    ++size;
    size.notify_all();
  }
  int64_t Take() {
    const std::lock_guard lock(mutex);
    size.wait(0);
    --size;
    const int64_t value = items.front();
    items.pop_front();
    return value;
  }
  std::mutex mutex;
  std::deque<int64_t> items;
  std::atomic<int> size{0};
};
LINSTRESS_REGISTER_TARGET(TargetOf<HoldsWhileWaiting>("holds:broken", "queue")
                              .On("enqueue", &HoldsWhileWaiting::Put)
                              .On("dequeue", &HoldsWhileWaiting::Take)
                              .Capacity(100)
                              .Blocking({"enqueue", "dequeue"}));

// get(1) beside get(2) may give the other key's value.
struct Scratch {
  void Put(int64_t key, int64_t value) {
    const std::lock_guard lock(mutex);
    map[key] = value;
  }
  std::optional<int64_t> Get(int64_t key) {
    std::unique_lock lock(mutex);
    if (!map.contains(key)) return {};
    last = map[key];
    lock.unlock();
    return last.load();
  }
  std::mutex mutex;
  std::map<int64_t, int64_t> map;
  std::atomic<int64_t> last{0};
};
LINSTRESS_REGISTER_TARGET(TargetOf<Scratch>("scratch:broken", "map")
                              .On("put", &Scratch::Put)
                              .On("get", &Scratch::Get));

// The wait needs `acquire`.
struct WaitsRelaxed : Counted {
  void Run() {
    std::atomic<bool> done{false};
    int value = 0;
    std::thread other(
        [&] { value = 1, done.store(true, release), done.notify_one(); });
    done.wait(false, relaxed);
    count += value - 1;
    other.join();
  }
};
LINSTRESS_REGISTER_TARGET(Beside<WaitsRelaxed>("waits-relaxed:broken"));

// The loop is long, and waits for nobody.
struct LongScan : Counted {
  void Run() {
    const std::lock_guard lock(mutex);
    for (int pass = 0; pass < 3; ++pass) {
      for (const auto& slot : slots) slot.load(relaxed);
    }
  }
  std::mutex mutex;
  std::array<std::atomic<int>, 65536> slots{};
};
LINSTRESS_REGISTER_TARGET(Beside<LongScan>("long-scan"));

// A read makes only plain accesses.
struct Owner {
  void Add(int64_t more) { published = mine += more; }
  int64_t Read() { return mine; }
  int64_t mine = 0;
  std::atomic<int64_t> published{0};
};
LINSTRESS_REGISTER_TARGET(TargetOf<Owner>("owner", "counter")
                              .On("add", &Owner::Add)
                              .On("read", &Owner::Read)
                              .OneThread({"add", "read"}));
LINSTRESS_REGISTER_TARGET(TargetOf<Owner>("owner:broken", "counter")
                              .On("add", &Owner::Add)
                              .On("read", &Owner::Read)
                              .OneThread({"add"}));

// These two give different results for the same calls, so they cannot be their
// own models.
struct Pool {
  int64_t Allocate() {
    const std::lock_guard lock(mutex);
    return reinterpret_cast<intptr_t>(&blocks.emplace_back());
  }
  std::mutex mutex;
  std::deque<int> blocks;
};
LINSTRESS_REGISTER_TARGET(
    TargetOf<Pool, linstress::Itself>("addresses:unrepeatable")
        .On("allocate", &Pool::Allocate));
struct Bucket {
  bool Take() {
    const std::lock_guard lock(mutex);
    if (const auto now = std::chrono::steady_clock::now(); now - filled >= 1ms)
      tokens = 2, filled = now;
    return tokens > 0 && tokens-- > 0;
  }
  std::mutex mutex;
  int tokens = 2;
  std::chrono::steady_clock::time_point filled =
      std::chrono::steady_clock::now();
};
LINSTRESS_REGISTER_TARGET(
    TargetOf<Bucket, linstress::Itself>("bucket:unrepeatable")
        .On("take", &Bucket::Take));

// Each thread takes its numbers from one of two stripes.
struct Stripes {
  int64_t Next() {
    const size_t stripe =
        std::hash<std::thread::id>()(std::this_thread::get_id()) % 2;
    return 2 * taken[stripe]++ + static_cast<int64_t>(stripe);
  }
  std::array<std::atomic<int64_t>, 2> taken{};
};
LINSTRESS_REGISTER_TARGET(
    TargetOf<Stripes, linstress::Itself>("stripes:unrepeatable")
        .On("next", &Stripes::Next));

template <bool kAtomic>
struct Numbers {
  int64_t Next() { return kAtomic ? ++last : last = last + 1; }
  std::atomic<int64_t> last{0};
};
LINSTRESS_REGISTER_TARGET(TargetOf<Numbers<true>, linstress::Itself>("numbers")
                              .On("next", &Numbers<true>::Next));
LINSTRESS_REGISTER_TARGET(
    TargetOf<Numbers<false>, linstress::Itself>("numbers:broken")
        .On("next", &Numbers<false>::Next));

// Each thread claims a slot for good, by keeping its mutex.
struct Slots : Counted {
  void Run() {
    static std::array<std::mutex, 16> claims;
    thread_local int mine = -1;
    for (int slot = 0; mine < 0; ++slot) {
      if (claims[slot].try_lock()) mine = slot;
    }
    ++calls[mine];
  }
  std::array<int, 16> calls{};
};
LINSTRESS_REGISTER_TARGET(Beside<Slots>("slots"));

// The destructor leaves a static mutex locked, so the next structure waits.
struct Registered : Counted {
  Registered() { const std::lock_guard lock(registry); }
  ~Registered() { registry.lock(); }
  static inline std::mutex registry;
};
LINSTRESS_REGISTER_TARGET(Beside<Registered>("registry:broken"));

// In these two a wake-up can come between the check of `stop` and the wait.
// Only the waiter uses the mutex, and nobody writes the futex's word.
template <bool kByFutex>
struct Stops : Counted {
  ~Stops() {
    stop = true;
    stopping.notify_all();
    if (kByFutex) syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);
    waiter.join();
  }
  std::mutex mutex;
  std::condition_variable stopping;
  int word = 0;
  std::atomic<bool> stop{false};
  std::thread waiter{[this] {
    while (kByFutex && !stop)
      syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, nullptr);
    std::unique_lock lock(mutex);
    stopping.wait(lock, [&] { return stop.load(); });
  }};
};
LINSTRESS_REGISTER_TARGET(Beside<Stops<false>>("stop:broken"));
LINSTRESS_REGISTER_TARGET(Beside<Stops<true>>("futex-stop:broken"));

// The background task takes five steps for each add, and then notifies without
// the mutex.
struct Requests : Counted {
  void Run() {
    const int mine = ++asked;
    std::unique_lock lock(mutex);
    was_served.wait(lock, [&] { return served >= mine; });
  }
  void Work() {
    if (served == asked || ++steps % 5 != 0) return;
    ++served;
    was_served.notify_all();
  }
  std::mutex mutex;
  std::condition_variable was_served;
  std::atomic<int> asked{0}, served{0};
  int steps = 0;
};
LINSTRESS_REGISTER_TARGET(
    Beside<Requests>("requests:broken").Background(&Requests::Work));

// Its assertions hold, and its update of `calls` races.
struct Asserts : Counted {
  void Run() {
    EXPECT_GT(++calls, 0) << "after " << count << " calls";
    ASSERT_TRUE(count >= 0);
    EXPECT_EQ(count / 1'000'000, 0);
  }
  int calls = 0;
};
LINSTRESS_REGISTER_TARGET(Beside<Asserts>("asserts:broken"));

}  // namespace

// A set under a lock made by each of the standard library's means, with a twin
// that lets go too early. explore/instrumented_test.cc runs them.

#include <linstress/target.h>
#include <pthread.h>
#include <semaphore.h>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <future>
#include <latch>
#include <memory>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <string>
#include <thread>

namespace {

using std::chrono::milliseconds;

// Its flags are plain, so that a lock which orders nothing shows as a race.
template <typename Lock>
class LockedSet {
 public:
  explicit LockedSet(bool early) : early_(early) {}

  bool insert(int64_t key) { return Set(key, true); }
  bool erase(int64_t key) { return Set(key, false); }
  bool contains(int64_t key) {
    if constexpr (requires { lock_.lock_shared(); }) {
      const std::shared_lock hold(lock_);
      return flags_.at(key);
    } else {
      const std::lock_guard hold(lock_);
      return flags_.at(key);
    }
  }

 private:
  bool Set(int64_t key, bool to) {
    std::unique_lock hold(lock_);
    const bool was = flags_.at(key);
    if (early_) {
      hold.unlock();
      hold.lock();
    }
    flags_.at(key) = to;
    return was != to;
  }

  const bool early_;
  Lock lock_;
  std::array<bool, 16> flags_{};
};

template <typename Lock>
bool Register(const std::string& name) {
  for (const bool early : {false, true}) {
    linstress::RegisterTarget(
        linstress::SetTarget<LockedSet<Lock>>(name + (early ? ":early" : ""))
            .Keys(1, 15)
            .Factory(
                [early] { return std::make_unique<LockedSet<Lock>>(early); }));
  }
  return true;
}

template <typename Mutex>
struct Twice {
  void lock() {
    mutex.lock();
    mutex.lock();
  }
  void unlock() {
    mutex.unlock();
    mutex.unlock();
  }
  Mutex mutex;
};

template <typename Mutex>
struct Patient : Mutex {
  void lock() {
    while (!this->try_lock_for(milliseconds(5))) continue;
  }
};

struct Sleeping : std::mutex {
  void lock() {
    while (!try_lock()) std::this_thread::sleep_for(std::chrono::seconds(1));
  }
};

template <typename Condition, bool kTimed>
struct Monitor {
  void lock() {
    std::unique_lock hold(mutex);
    while (held) {
      if (kTimed)
        freed.wait_for(hold, milliseconds(5));
      else
        freed.wait(hold);
    }
    held = true;
  }
  void unlock() {
    const std::lock_guard hold(mutex);
    held = false;
    freed.notify_one();
  }
  std::mutex mutex;
  Condition freed;
  bool held = false;
};

// An int waits on itself, and any other type on a word of libstdc++'s.
template <typename Word>
struct Waiting {
  void lock() {
    while (word.exchange(1, std::memory_order_acquire) != 0)
      word.wait(1, std::memory_order_relaxed);
  }
  void unlock() {
    word.store(0);
    word.notify_one();
  }
  std::atomic<Word> word{0};
};

struct Yielding {
  void lock() {
    while (flag.test_and_set(std::memory_order_relaxed))
      std::this_thread::yield();
    std::atomic_thread_fence(std::memory_order_acquire);
  }
  void unlock() {
    std::atomic_thread_fence(std::memory_order_release);
    flag.clear(std::memory_order_relaxed);
  }
  std::atomic_flag flag;
};

template <bool kTimed>
struct Permit {
  void lock() {
    if (!kTimed) return semaphore.acquire();
    while (!semaphore.try_acquire_for(milliseconds(5))) continue;
  }
  void unlock() { semaphore.release(); }
  std::binary_semaphore semaphore{1};
};

struct PosixPermit {
  PosixPermit() { sem_init(&semaphore, 0, 1); }
  void lock() { sem_wait(&semaphore); }
  void unlock() { sem_post(&semaphore); }
  sem_t semaphore;
};

struct PosixSpin {
  PosixSpin() { pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE); }
  void lock() { pthread_spin_lock(&spin); }
  void unlock() { pthread_spin_unlock(&spin); }
  pthread_spinlock_t spin;
};

struct MadeOnce {
  void lock() {
    std::call_once(once, [this] { mutex = std::make_unique<std::mutex>(); });
    mutex->lock();
  }
  void unlock() const { mutex->unlock(); }
  std::once_flag once;
  std::unique_ptr<std::mutex> mutex;
};

struct LocalStatic {
  static std::mutex& Mutex() {
    static auto* const mutex = new std::mutex;
    return *mutex;
  }
  static void lock() { Mutex().lock(); }
  static void unlock() { Mutex().unlock(); }
};

// Each waits for a signal from the one before it.
template <typename Signal>
struct Chain {
  void lock() {
    auto signal = std::make_shared<Signal>();
    std::unique_lock hold(mutex);
    const std::shared_ptr<Signal> before = std::exchange(last, signal);
    hold.unlock();
    if (before != nullptr) before->Wait();
    owned = std::move(signal);
  }
  void unlock() { std::exchange(owned, nullptr)->Give(); }
  std::mutex mutex;
  std::shared_ptr<Signal> last;
  std::shared_ptr<Signal> owned;
};

struct LatchSignal {
  void Wait() const { latch.wait(); }
  void Give() { latch.count_down(); }
  std::latch latch{1};
};

struct FutureSignal {
  void Wait() const { future.wait(); }
  void Give() { promise.set_value(); }
  std::promise<void> promise;
  std::future<void> future = promise.get_future();
};

// Mellor-Crummey and Scott's.
struct QueueLock {
  struct Node {
    std::atomic<Node*> next;
    std::atomic<bool> waits;
  };
  void lock() {
    mine.next.store(nullptr, std::memory_order_relaxed);
    mine.waits.store(true, std::memory_order_relaxed);
    Node* before = tail.exchange(&mine, std::memory_order_acq_rel);
    if (before == nullptr) return;
    before->next.store(&mine, std::memory_order_release);
    while (mine.waits.load(std::memory_order_acquire)) continue;
  }
  void unlock() {
    if (Node* last = &mine; tail.compare_exchange_strong(last, nullptr)) return;
    Node* next = nullptr;
    while ((next = mine.next.load(std::memory_order_acquire)) == nullptr)
      continue;
    next->waits.store(false, std::memory_order_release);
  }
  static inline thread_local Node mine;
  std::atomic<Node*> tail{nullptr};
};

[[maybe_unused]] const std::array kRegistered = {
    Register<std::mutex>("mutex"),
    Register<Twice<std::recursive_mutex>>("recursive_mutex"),
    Register<Patient<std::timed_mutex>>("timed_mutex"),
    Register<Twice<Patient<std::recursive_timed_mutex>>>(
        "recursive_timed_mutex"),
    Register<std::shared_mutex>("shared_mutex"),
    Register<Patient<std::shared_timed_mutex>>("shared_timed_mutex"),
    Register<Sleeping>("sleep"),
    Register<Monitor<std::condition_variable, false>>("condition"),
    Register<Monitor<std::condition_variable, true>>("timed_condition"),
    Register<Monitor<std::condition_variable_any, false>>("any_condition"),
    Register<Waiting<int>>("wait_on_int"),
    Register<Waiting<int64_t>>("wait_on_long"),
    Register<Yielding>("fences"),
    Register<Permit<false>>("semaphore"),
    Register<Permit<true>>("timed_semaphore"),
    Register<PosixPermit>("posix_semaphore"),
    Register<PosixSpin>("posix_spin"),
    Register<MadeOnce>("call_once"),
    Register<LocalStatic>("local_static"),
    Register<Chain<LatchSignal>>("latch"),
    Register<Chain<FutureSignal>>("future"),
    Register<QueueLock>("queue_lock"),
};

}  // namespace

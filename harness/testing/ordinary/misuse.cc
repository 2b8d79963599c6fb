// What the standards forbid the user of a lock or a condition variable.

#include <pthread.h>
#include <semaphore.h>

#include <cerrno>
#include <condition_variable>
#include <memory>
#include <shared_mutex>
#include <thread>

#include "harness/testing/ordinary/cases.h"

namespace misuse {

using cases::Counted;
using cases::Require;

// It notifies after it unlocks, when the waiter may have destroyed the
// condition variable.
template <bool kBroken>
struct Notifies : Counted {
  void Run() {
    std::thread other;
    {
      std::mutex guard;
      std::condition_variable changed;
      bool done = false;
      other = std::thread([&] {
        std::unique_lock lock(guard);
        done = true;
        if (kBroken) lock.unlock();
        changed.notify_one();
      });
      std::unique_lock lock(guard);
      changed.wait(lock, [&] { return done; });
    }
    other.join();
  }
};
LINSTRESS_CASE("notifies", Notifies<false>);
LINSTRESS_CASE("notifies:broken", Notifies<true>);

// Real threads go on past these two, unless the memory is poisoned.
template <bool kBroken>
struct NotifiesFreed : Counted {
  void Run() {
    std::atomic<std::condition_variable*> changed{
        new std::condition_variable()};
    if (!kBroken) changed.load()->notify_one();
    delete changed.load();                      // It goes here.
    if (kBroken) changed.load()->notify_one();  // It is gone.
  }
};
LINSTRESS_CASE("notifies-freed", NotifiesFreed<false>);
LINSTRESS_CASE("notifies-freed:broken", NotifiesFreed<true>);

struct FreesTwice : Counted {
  void Run() {
    std::atomic<void*> block{std::malloc(64)};
    std::free(block.load());
    std::free(block.load());  // The second free.
  }
};
LINSTRESS_CASE("frees-again:broken", FreesTwice);

template <bool kBroken>
struct Regrows : Counted {
  void Run() {
    std::atomic<int*> old{static_cast<int*>(std::calloc(4, sizeof(int)))};
    std::atomic_ref(old.load()[3]) = 7;
    void* const grown = std::realloc(old.load(), 4096);  // It moves.
    int* const used = kBroken ? old.load() : static_cast<int*>(grown);
    const int found = std::atomic_ref(used[3]);
    Require(kBroken || found == 7);
    std::free(grown);
  }
};
LINSTRESS_CASE("regrows", Regrows<false>);
LINSTRESS_CASE("regrows:broken", Regrows<true>);

struct UnlocksTwice : Counted {
  void Run() { mutex.lock(), mutex.unlock(), mutex.unlock(); }
};
LINSTRESS_CASE("unlocks-twice:broken", UnlocksTwice);

struct UnlocksUnread : Counted {
  void Run() { guard.unlock_shared(); }
  std::shared_mutex guard;
};
LINSTRESS_CASE("unlocks-unread:broken", UnlocksUnread);

struct UnlocksForAnother : Counted {
  void Run() {
    pthread_spinlock_t spin{};
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&spin);
    std::thread([&] { pthread_spin_unlock(&spin); }).join();
  }
};
LINSTRESS_CASE("unlocks-for-another:broken", UnlocksForAnother);

struct WaitsUnlocked : Counted {
  void Run() { pthread_cond_wait(&changed, mutex.native_handle()); }
  pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
};
LINSTRESS_CASE("waits-unlocked:broken", WaitsUnlocked);

struct DestroysHeld : Counted {
  void Run() {
    pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&held);
    pthread_mutex_destroy(&held);
  }
};
LINSTRESS_CASE("destroys-held:broken", DestroysHeld);

template <bool kBroken>
struct Revives : Counted {
  void Run() {
    pthread_mutex_t again = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_destroy(&again);
    if (!kBroken) pthread_mutex_init(&again, nullptr);
    pthread_mutex_lock(&again), pthread_mutex_unlock(&again);
  }
};
LINSTRESS_CASE("revives", Revives<false>);
LINSTRESS_CASE("revives:broken", Revives<true>);

// The C library leaves these three as they were. The one at `kLeft` is used
// with no new initialization.
template <int kLeft>
struct RevivesOthers : Counted {
  void Run() {
    pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
    pthread_spinlock_t spinning{};
    sem_t permits{};
    for (int life = 0; life < 2; ++life) {
      if (life == 0 || kLeft != 0) pthread_rwlock_init(&shared, nullptr);
      if (life == 0 || kLeft != 1) pthread_spin_init(&spinning, 0);
      if (life == 0 || kLeft != 2) sem_init(&permits, 0, 0);
      pthread_rwlock_rdlock(&shared), pthread_rwlock_unlock(&shared);
      pthread_spin_lock(&spinning), pthread_spin_unlock(&spinning);
      sem_post(&permits), sem_wait(&permits);
      pthread_rwlock_destroy(&shared);
      pthread_spin_destroy(&spinning);
      sem_destroy(&permits);
    }
  }
};
LINSTRESS_CASE("revives-others", RevivesOthers<-1>);
LINSTRESS_CASE("revives-rwlock:broken", RevivesOthers<0>);
LINSTRESS_CASE("revives-spin-lock:broken", RevivesOthers<1>);
LINSTRESS_CASE("revives-semaphore:broken", RevivesOthers<2>);

struct SignalsNewMemory : Counted {
  void Run() {
    const auto changed = std::make_unique_for_overwrite<pthread_cond_t>();
    pthread_cond_signal(changed.get());
  }
};
LINSTRESS_CASE("signals-new-memory:broken", SignalsNewMemory);

// Both callers may be waiting when the thread ends.
struct JoinsTwice : Counted {
  JoinsTwice() {
    pthread_create(
        &worker, nullptr, [](void* none) { return sched_yield(), none; },
        nullptr);
  }
  ~JoinsTwice() { Run(); }
  void Run() {
    if (joined) return;
    pthread_join(worker, nullptr);  // Twice, unless the calls are apart.
    joined = true;
  }
  pthread_t worker{};
  std::atomic<bool> joined{false};
};
LINSTRESS_CASE("joins-twice:broken", JoinsTwice);

template <std::memory_order kOrder>
struct PublishesMutex : Counted {
  ~PublishesMutex() { delete made.load(); }
  void Run() {
    if (!claimed.exchange(true, std::memory_order_relaxed)) {
      made.store(new std::mutex, kOrder);
    } else if (std::mutex* seen = made.load(std::memory_order_acquire)) {
      const std::lock_guard lock(*seen);
    }
  }
  std::atomic<bool> claimed{false};
  std::atomic<std::mutex*> made{nullptr};
};
LINSTRESS_CASE("publishes-mutex", PublishesMutex<std::memory_order_release>);
LINSTRESS_CASE("publishes-mutex:broken",
               PublishesMutex<std::memory_order_relaxed>);

struct InitializesLazily : Counted {
  void Run() {
    if (!ready) pthread_mutex_init(&lazy, nullptr), ready = true;
    pthread_mutex_lock(&lazy), pthread_mutex_unlock(&lazy);
  }
  std::atomic<bool> ready{false};
  pthread_mutex_t lazy{};
};
LINSTRESS_CASE("initializes-lazily:broken", InitializesLazily);

// A std::mutex has no destructor that could mark it.
template <bool kBroken>
struct Outlives : Counted {
  [[gnu::noinline]] std::thread Start() {
    struct {
      std::mutex guard;
      // Later calls leave the mutex as it was, so it still looks valid.
      char room[8192];  // NOLINT(*-avoid-c-arrays)
    } frame;
    std::thread other([&frame] { frame.guard.lock(), frame.guard.unlock(); });
    if (!kBroken) other.join();
    return other;
  }
  void Run() {
    if (std::thread other = Start(); other.joinable()) other.join();
  }
};
LINSTRESS_CASE("outlives", Outlives<false>);
LINSTRESS_CASE("outlives:broken", Outlives<true>);

// POSIX lets a condition variable go as soon as its waiters are notified.
template <bool kBroken>
struct DestroysNotified : Counted {
  void Run() {
    std::mutex guard;
    auto changed = std::make_unique<std::condition_variable>();
    bool done = false;
    const std::jthread other([&] {
      std::unique_lock lock(guard);
      // NOLINTNEXTLINE(bugprone-infinite-loop): another thread sets it.
      while (!done) changed->wait(lock);
    });
    const std::lock_guard lock(guard);
    done = true;
    if (!kBroken) changed->notify_all();
    changed.reset();
  }
};
LINSTRESS_CASE("destroys-notified", DestroysNotified<false>);
LINSTRESS_CASE("destroys-notified:broken", DestroysNotified<true>);

// This one was locked before any execution began.
std::mutex* const early = [] {
  static std::mutex locked;
  locked.lock();
  return &locked;
}();

// A mutex that checks its owner only refuses.
struct Allowed : Counted {
  void Run() {
    static std::once_flag once;
    std::call_once(once, [] { early->unlock(); });
    Require(pthread_mutex_unlock(&checking) == EPERM);
  }
  pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
};
LINSTRESS_CASE("allowed-unlocks", Allowed);

}  // namespace misuse

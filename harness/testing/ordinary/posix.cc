// The less usual parts of POSIX threads, and C11's threads.

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <thread>

#include "harness/testing/ordinary/cases.h"

namespace posix {

using cases::Counted;
using cases::Require;

timespec InAnHour() {
  timespec time{};
  timespec_get(&time, TIME_UTC);
  time.tv_sec += 3600;
  return time;
}

// With a lock that prefers writers, a second read lock waits for a writer.
template <bool kPrefersWriters, bool kTwice>
struct Reads : Counted {
  Reads() {
    if (kPrefersWriters)
      guard = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
  }
  void Run() {
    pthread_rwlock_rdlock(&guard);
    if (kTwice) pthread_rwlock_rdlock(&guard), pthread_rwlock_unlock(&guard);
    Require(value >= 0);
    pthread_rwlock_unlock(&guard);
    pthread_rwlock_wrlock(&guard), ++value, pthread_rwlock_unlock(&guard);
  }
  pthread_rwlock_t guard = PTHREAD_RWLOCK_INITIALIZER;
  int value = 0;
};
LINSTRESS_CASE("reads-once", Reads<true, false>);
LINSTRESS_CASE("reads-twice", Reads<false, true>);
LINSTRESS_CASE("reads-twice:broken", Reads<true, true>);

// The C library must give the same answers under `run`.
struct BadTimes : Counted {
  void Run() {
    const timespec bad{0, 1'000'000'000};
    const timespec negative{-1, 0};
    const timespec good = InAnHour();
    const clockid_t odd = CLOCK_PROCESS_CPUTIME_ID;
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
    Require(pthread_mutex_clocklock(&lock, odd, &good) == EINVAL);
    Require(pthread_mutex_timedlock(&lock, &bad) == 0);
    Require(pthread_mutex_timedlock(&lock, &bad) == EINVAL);
    Require(pthread_cond_timedwait(&changed, &lock, &bad) == EINVAL);
    Require(pthread_cond_clockwait(&changed, &lock, odd, &good) == EINVAL);
    pthread_mutex_unlock(&lock);
    pthread_rwlock_t guard = PTHREAD_RWLOCK_INITIALIZER;
    Require(pthread_rwlock_timedrdlock(&guard, &bad) == EINVAL);
    Require(pthread_rwlock_clockwrlock(&guard, odd, &good) == EINVAL);
    sem_t permits;
    sem_init(&permits, 0, 1);
    Require(sem_timedwait(&permits, &bad) == -1 && errno == EINVAL);
    Require(sem_clockwait(&permits, odd, &good) == -1 && errno == EINVAL);
    Require(nanosleep(&negative, nullptr) == -1 && errno == EINVAL);
    Require(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &bad, nullptr) ==
            EINVAL);
    Require(thrd_sleep(&bad, nullptr) < -1);
    int word = 0;
    Require(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &bad) == -1 &&
            errno == EINVAL);
  }
};
LINSTRESS_CASE("bad-times", BadTimes);

// Each thread writes its own slot in one round, and reads the other's in the
// next. The broken one does not wait for the reads before it writes again.
template <bool kBroken>
struct Rounds : Counted {
  void Run() {
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, nullptr, 2);
    std::array<int, 2> slots{};
    std::atomic<int> serial{0};
    const auto work = [&](int me) {
      slots[me] = 1;
      if (pthread_barrier_wait(&barrier) != 0)
        serial.fetch_add(1, std::memory_order_relaxed);
      Require(slots[1 - me] != 0);
      if (!kBroken) pthread_barrier_wait(&barrier);
      slots[me] = 2;
    };
    std::thread other(work, 1);
    work(0);
    other.join();
    pthread_barrier_destroy(&barrier);
    Require(serial == 1);
  }
};
LINSTRESS_CASE("rounds", Rounds<false>);
LINSTRESS_CASE("rounds:broken", Rounds<true>);

template <bool kBroken>
struct Joins : Counted {
  static void* Work(void* result) {
    sched_yield();
    return *static_cast<int*>(result) = 1, result;
  }
  void Run() {
    int result = 0;
    void* returned = nullptr;
    pthread_t other{};
    pthread_create(&other, nullptr, Work, &result);
    Require(pthread_kill(other, 0) == 0);
    const int error = pthread_tryjoin_np(other, &returned);
    Require(error == 0 || (error == EBUSY && !kBroken));
    const timespec deadline = InAnHour();
    if (error != 0)
      Require(pthread_timedjoin_np(other, &returned, &deadline) == 0);
    Require(returned == &result && result == 1);

    sem_t go;
    sem_init(&go, 0, 0);
    pthread_create(
        &other, nullptr,
        [](void* permit) {
          return sem_wait(static_cast<sem_t*>(permit)), permit;
        },
        &go);
    const timespec past{1, 0};
    Require(pthread_clockjoin_np(other, nullptr, CLOCK_REALTIME, &past) ==
            ETIMEDOUT);
    sem_post(&go);
    pthread_join(other, nullptr);
  }
};
LINSTRESS_CASE("joins", Joins<false>);
LINSTRESS_CASE("joins:broken", Joins<true>);

template <bool kAbandons>
struct Robust : Counted {
  Robust() {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&guard, &attributes);
  }
  void Run() {
    std::thread([this] {
      if (pthread_mutex_lock(&guard) != 0) pthread_mutex_consistent(&guard);
      if (!kAbandons) pthread_mutex_unlock(&guard);
    }).join();
  }
  pthread_mutex_t guard{};
};
LINSTRESS_CASE("robust", Robust<false>);
LINSTRESS_CASE("robust-abandoned", Robust<true>);

template <size_t kBytes>
struct UsesStack : Counted {
  static void* Work(void* none) {
    std::array<volatile char, kBytes> bytes;
    for (size_t at = kBytes; at > 0; at -= 4096) bytes[at - 1] = 0;
    return none;
  }
  void Run() {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 32 << 20);
    pthread_t other{};
    pthread_create(&other, &attributes, Work, nullptr);
    pthread_join(other, nullptr);
  }
};
LINSTRESS_CASE("small-stack", UsesStack<4096>);
LINSTRESS_CASE("large-stack", UsesStack<(20 << 20)>);

template <bool kBroken>
struct C11 : Counted {
  struct Box {
    mtx_t guard;
    cnd_t changed;
    tss_t key;
    bool full = false;
    int farewells = 0;
  };
  static int Fill(void* argument) {
    Box& box = *static_cast<Box*>(argument);
    static once_flag once = ONCE_FLAG_INIT;
    call_once(&once, [] { thrd_yield(); });
    tss_set(box.key, &box);
    if (!kBroken) mtx_lock(&box.guard);
    box.full = true;
    cnd_signal(&box.changed);
    if (!kBroken) mtx_unlock(&box.guard);
    return -7;
  }
  C11() {
    tss_create(&key, [](void* box) { ++static_cast<Box*>(box)->farewells; });
  }
  ~C11() { tss_delete(key); }
  void Run() {
    Box box;
    box.key = key;
    mtx_init(&box.guard, mtx_timed);
    cnd_init(&box.changed);
    thrd_t other{};
    Require(thrd_create(&other, Fill, &box) == thrd_success);
    const timespec deadline = InAnHour();
    if (mtx_trylock(&box.guard) == thrd_busy)
      Require(mtx_timedlock(&box.guard, &deadline) == thrd_success);
    while (!box.full) cnd_timedwait(&box.changed, &box.guard, &deadline);
    mtx_unlock(&box.guard);
    int result = 0;
    Require(thrd_join(other, &result) == thrd_success && result == -7);
    Require(box.farewells == 1);
    cnd_destroy(&box.changed);
    mtx_destroy(&box.guard);
  }
  tss_t key{};
};
LINSTRESS_CASE("c11", C11<false>);
LINSTRESS_CASE("c11:broken", C11<true>);

}  // namespace posix

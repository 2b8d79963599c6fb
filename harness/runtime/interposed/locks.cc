// Mutexes, read-write locks, spin locks and condition variables. The model goes
// by their addresses, and never writes to them.

#include <pthread.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

using Hold = ThreadRuntime::Hold;

constexpr int64_t kNever = ThreadRuntime::kNever;
constexpr int64_t kAtOnce = ThreadRuntime::kAtOnce;

// The static initializers fix where glibc keeps it.
int TypeOf(const pthread_mutex_t* mutex) { return mutex->__data.__kind & 3; }

int Take(ThreadRuntime& threads, LibraryCall call, const volatile void* lock,
         Hold hold, int64_t deadline) {
  if (threads.Lock(call, const_cast<const void*>(lock), hold, deadline))
    return 0;
  return deadline == kAtOnce ? EBUSY : ETIMEDOUT;
}

int LetGo(ThreadRuntime& threads, LibraryCall call, const volatile void* lock) {
  threads.Unlock(call, const_cast<const void*>(lock));
  return 0;
}

int LockMutex(ThreadRuntime& threads, LibraryCall call, pthread_mutex_t* mutex,
              int64_t deadline) {
  if (TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE && threads.Holds(mutex)) {
    threads.LockAgain(mutex);
    return 0;
  }
  if (TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK && deadline != kAtOnce &&
      threads.Holds(mutex))
    return EDEADLK;
  return Take(threads, call, mutex, Hold::kExclusive, deadline);
}

int UnlockMutex(ThreadRuntime& threads, LibraryCall call,
                pthread_mutex_t* mutex) {
  const bool checks = TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE ||
                      TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK;
  return checks && !threads.MayUnlock(mutex) ? EPERM
                                             : LetGo(threads, call, mutex);
}

int LockReadWrite(ThreadRuntime& threads, LibraryCall call,
                  pthread_rwlock_t* lock, Hold hold, int64_t deadline) {
  if (deadline != kAtOnce && threads.Holds(lock)) return EDEADLK;
  return Take(threads, call, lock, hold, deadline);
}

int WaitOn(ThreadRuntime& threads, LibraryCall call, pthread_cond_t* condition,
           pthread_mutex_t* mutex, int64_t deadline) {
  if (const int error = UnlockMutex(threads, call, mutex)) return error;
  const bool woken = threads.Await(call, condition, deadline);
  LockMutex(threads, call, mutex, kNever);
  return woken ? 0 : ETIMEDOUT;
}

int Signal(ThreadRuntime& threads, LibraryCall call, pthread_cond_t* condition,
           int most) {
  threads.Visit(call, internal::AccessKind::kNotify, condition);
  threads.Wake(condition, most);
  return 0;
}

}  // namespace

LINSTRESS_INTERPOSED int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  if (const InRuntime runtime; runtime)
    return LockMutex(runtime.threads(), LINSTRESS_THIS_CALL, mutex, kNever);
  LINSTRESS_SITE(kLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_lock)(mutex);
}

LINSTRESS_INTERPOSED int pthread_mutex_trylock(
    pthread_mutex_t* mutex) noexcept {
  if (const InRuntime runtime; runtime)
    return LockMutex(runtime.threads(), LINSTRESS_THIS_CALL, mutex, kAtOnce);
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_trylock)(mutex);
}

LINSTRESS_INTERPOSED int pthread_mutex_timedlock(
    pthread_mutex_t* mutex, const timespec* time) noexcept {
  if (const InRuntime runtime; runtime)
    return LockMutex(runtime.threads(), LINSTRESS_THIS_CALL, mutex,
                     NanosecondsOf(time));
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_timedlock)(mutex, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_clocklock(
    pthread_mutex_t* mutex, clockid_t clock, const timespec* time) noexcept {
  if (const InRuntime runtime; runtime)
    return LockMutex(runtime.threads(), LINSTRESS_THIS_CALL, mutex,
                     NanosecondsOf(time));
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_clocklock)(mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  if (const InRuntime runtime; runtime)
    return UnlockMutex(runtime.threads(), LINSTRESS_THIS_CALL, mutex);
  LINSTRESS_SITE(kUnlock, mutex);
  return LINSTRESS_REAL(pthread_mutex_unlock)(mutex);
}

#define LINSTRESS_READ_WRITE_LOCKS(side, hold)                                 \
  LINSTRESS_INTERPOSED int pthread_rwlock_##side##lock(                        \
      pthread_rwlock_t* lock) noexcept {                                       \
    if (const InRuntime runtime; runtime)                                      \
      return LockReadWrite(runtime.threads(), LINSTRESS_THIS_CALL, lock, hold, \
                           kNever);                                            \
    LINSTRESS_SITE(kLock, lock);                                               \
    return LINSTRESS_REAL(pthread_rwlock_##side##lock)(lock);                  \
  }                                                                            \
  LINSTRESS_INTERPOSED int pthread_rwlock_try##side##lock(                     \
      pthread_rwlock_t* lock) noexcept {                                       \
    if (const InRuntime runtime; runtime)                                      \
      return LockReadWrite(runtime.threads(), LINSTRESS_THIS_CALL, lock, hold, \
                           kAtOnce);                                           \
    LINSTRESS_SITE(kTryLock, lock);                                            \
    return LINSTRESS_REAL(pthread_rwlock_try##side##lock)(lock);               \
  }                                                                            \
  LINSTRESS_INTERPOSED int pthread_rwlock_timed##side##lock(                   \
      pthread_rwlock_t* lock, const timespec* time) noexcept {                 \
    if (const InRuntime runtime; runtime)                                      \
      return LockReadWrite(runtime.threads(), LINSTRESS_THIS_CALL, lock, hold, \
                           NanosecondsOf(time));                               \
    LINSTRESS_SITE(kTryLock, lock);                                            \
    return LINSTRESS_REAL(pthread_rwlock_timed##side##lock)(lock, time);       \
  }                                                                            \
  LINSTRESS_INTERPOSED int pthread_rwlock_clock##side##lock(                   \
      pthread_rwlock_t* lock, clockid_t clock,                                 \
      const timespec* time) noexcept {                                         \
    if (const InRuntime runtime; runtime)                                      \
      return LockReadWrite(runtime.threads(), LINSTRESS_THIS_CALL, lock, hold, \
                           NanosecondsOf(time));                               \
    LINSTRESS_SITE(kTryLock, lock);                                            \
    return LINSTRESS_REAL(pthread_rwlock_clock##side##lock)(lock, clock,       \
                                                            time);             \
  }

LINSTRESS_READ_WRITE_LOCKS(rd, Hold::kShared)
LINSTRESS_READ_WRITE_LOCKS(wr, Hold::kExclusive)

LINSTRESS_INTERPOSED int pthread_rwlock_unlock(
    pthread_rwlock_t* lock) noexcept {
  if (const InRuntime runtime; runtime)
    return LetGo(runtime.threads(), LINSTRESS_THIS_CALL, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_rwlock_unlock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  if (const InRuntime runtime; runtime)
    return Take(runtime.threads(), LINSTRESS_THIS_CALL, lock, Hold::kExclusive,
                kNever);
  LINSTRESS_SITE(kLock, lock);
  return LINSTRESS_REAL(pthread_spin_lock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_trylock(
    pthread_spinlock_t* lock) noexcept {
  if (const InRuntime runtime; runtime)
    return Take(runtime.threads(), LINSTRESS_THIS_CALL, lock, Hold::kExclusive,
                kAtOnce);
  LINSTRESS_SITE(kTryLock, lock);
  return LINSTRESS_REAL(pthread_spin_trylock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_unlock(
    pthread_spinlock_t* lock) noexcept {
  if (const InRuntime runtime; runtime)
    return LetGo(runtime.threads(), LINSTRESS_THIS_CALL, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_spin_unlock)(lock);
}

LINSTRESS_INTERPOSED int pthread_cond_wait(pthread_cond_t* condition,
                                           pthread_mutex_t* mutex) {
  if (const InRuntime runtime; runtime)
    return WaitOn(runtime.threads(), LINSTRESS_THIS_CALL, condition, mutex,
                  kNever);
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_wait)(condition, mutex);
}

LINSTRESS_INTERPOSED int pthread_cond_timedwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                const timespec* time) {
  if (const InRuntime runtime; runtime)
    return WaitOn(runtime.threads(), LINSTRESS_THIS_CALL, condition, mutex,
                  NanosecondsOf(time));
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_timedwait)(condition, mutex, time);
}

LINSTRESS_INTERPOSED int pthread_cond_clockwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                clockid_t clock,
                                                const timespec* time) {
  if (const InRuntime runtime; runtime)
    return WaitOn(runtime.threads(), LINSTRESS_THIS_CALL, condition, mutex,
                  NanosecondsOf(time));
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_clockwait)(condition, mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_cond_signal(
    pthread_cond_t* condition) noexcept {
  if (const InRuntime runtime; runtime)
    return Signal(runtime.threads(), LINSTRESS_THIS_CALL, condition, 1);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_signal)(condition);
}

LINSTRESS_INTERPOSED int pthread_cond_broadcast(
    pthread_cond_t* condition) noexcept {
  if (const InRuntime runtime; runtime)
    return Signal(runtime.threads(), LINSTRESS_THIS_CALL, condition, INT_MAX);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_broadcast)(condition);
}

}  // namespace linstress

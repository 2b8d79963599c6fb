// Mutexes, read-write locks, spin locks and condition variables. The model goes
// by their addresses, and never writes to them.

#include <pthread.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

// The static initializers fix where glibc keeps a mutex's type.
int TypeOf(const pthread_mutex_t* mutex) { return mutex->__data.__kind & 3; }

bool HoldsExclusively(const ModelledCall& call, const void* lock) {
  const std::optional<LockMode> mode = call->HoldOn(lock);
  return mode == LockMode::kExclusive || mode == LockMode::kRecursive;
}

int Take(const ModelledCall& call, const volatile void* lock, LockMode mode,
         int64_t deadline) {
  if (call.Lock(lock, mode, deadline)) return 0;
  return deadline == kAtOnce ? EBUSY : ETIMEDOUT;
}

int LetGo(const ModelledCall& call, const volatile void* lock) {
  call.Step(EventKind::kUnlock, lock);
  return 0;
}

int LockMutex(const ModelledCall& call, pthread_mutex_t* mutex,
              int64_t deadline) {
  if (TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE && HoldsExclusively(call, mutex))
    return Take(call, mutex, LockMode::kRecursive, deadline);
  if (TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK && deadline != kAtOnce &&
      HoldsExclusively(call, mutex))
    return EDEADLK;
  return Take(call, mutex, LockMode::kExclusive, deadline);
}

bool MayUnlock(const ModelledCall& call, const pthread_mutex_t* mutex) {
  const bool checks = TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE ||
                      TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK;
  return !checks || call->HoldOn(mutex);
}

int LockReadWrite(const ModelledCall& call, pthread_rwlock_t* lock,
                  LockMode mode, int64_t deadline) {
  if (deadline != kAtOnce && HoldsExclusively(call, lock)) return EDEADLK;
  return Take(call, lock, mode, deadline);
}

int WaitOn(const ModelledCall& call, pthread_cond_t* condition,
           pthread_mutex_t* mutex, int64_t deadline) {
  if (!MayUnlock(call, mutex)) return EPERM;
  call.StepBeforeWait(EventKind::kUnlock, mutex);
  const bool woken = call.Wait(condition, deadline);
  LockMutex(call, mutex, kNever);
  return woken ? 0 : ETIMEDOUT;
}

int Signal(const ModelledCall& call, pthread_cond_t* condition, int most) {
  call.Notify(condition, most);
  return 0;
}

}  // namespace

LINSTRESS_INTERPOSED int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockMutex(call, mutex, kNever);
  LINSTRESS_SITE(kLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_lock)(mutex);
}

LINSTRESS_INTERPOSED int pthread_mutex_trylock(
    pthread_mutex_t* mutex) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockMutex(call, mutex, kAtOnce);
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_trylock)(mutex);
}

LINSTRESS_INTERPOSED int pthread_mutex_timedlock(
    pthread_mutex_t* mutex, const timespec* time) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockMutex(call, mutex, NanosecondsOf(time));
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_timedlock)(mutex, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_clocklock(
    pthread_mutex_t* mutex, clockid_t clock, const timespec* time) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockMutex(call, mutex, NanosecondsOf(time));
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_clocklock)(mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return MayUnlock(call, mutex) ? LetGo(call, mutex) : EPERM;
  LINSTRESS_SITE(kUnlock, mutex);
  return LINSTRESS_REAL(pthread_mutex_unlock)(mutex);
}

#define LINSTRESS_READ_WRITE_LOCKS(side, hold)                           \
  LINSTRESS_INTERPOSED int pthread_rwlock_##side##lock(                  \
      pthread_rwlock_t* lock) noexcept {                                 \
    if (const ModelledCall call(LINSTRESS_THIS_CALL); call)              \
      return LockReadWrite(call, lock, hold, kNever);                    \
    LINSTRESS_SITE(kLock, lock);                                         \
    return LINSTRESS_REAL(pthread_rwlock_##side##lock)(lock);            \
  }                                                                      \
  LINSTRESS_INTERPOSED int pthread_rwlock_try##side##lock(               \
      pthread_rwlock_t* lock) noexcept {                                 \
    if (const ModelledCall call(LINSTRESS_THIS_CALL); call)              \
      return LockReadWrite(call, lock, hold, kAtOnce);                   \
    LINSTRESS_SITE(kTryLock, lock);                                      \
    return LINSTRESS_REAL(pthread_rwlock_try##side##lock)(lock);         \
  }                                                                      \
  LINSTRESS_INTERPOSED int pthread_rwlock_timed##side##lock(             \
      pthread_rwlock_t* lock, const timespec* time) noexcept {           \
    if (const ModelledCall call(LINSTRESS_THIS_CALL); call)              \
      return LockReadWrite(call, lock, hold, NanosecondsOf(time));       \
    LINSTRESS_SITE(kTryLock, lock);                                      \
    return LINSTRESS_REAL(pthread_rwlock_timed##side##lock)(lock, time); \
  }                                                                      \
  LINSTRESS_INTERPOSED int pthread_rwlock_clock##side##lock(             \
      pthread_rwlock_t* lock, clockid_t clock,                           \
      const timespec* time) noexcept {                                   \
    if (const ModelledCall call(LINSTRESS_THIS_CALL); call)              \
      return LockReadWrite(call, lock, hold, NanosecondsOf(time));       \
    LINSTRESS_SITE(kTryLock, lock);                                      \
    return LINSTRESS_REAL(pthread_rwlock_clock##side##lock)(lock, clock, \
                                                            time);       \
  }

LINSTRESS_READ_WRITE_LOCKS(rd, LockMode::kShared)
LINSTRESS_READ_WRITE_LOCKS(wr, LockMode::kExclusive)

LINSTRESS_INTERPOSED int pthread_rwlock_unlock(
    pthread_rwlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LetGo(call, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_rwlock_unlock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return Take(call, lock, LockMode::kExclusive, kNever);
  LINSTRESS_SITE(kLock, lock);
  return LINSTRESS_REAL(pthread_spin_lock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_trylock(
    pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return Take(call, lock, LockMode::kExclusive, kAtOnce);
  LINSTRESS_SITE(kTryLock, lock);
  return LINSTRESS_REAL(pthread_spin_trylock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_unlock(
    pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LetGo(call, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_spin_unlock)(lock);
}

LINSTRESS_INTERPOSED int pthread_cond_wait(pthread_cond_t* condition,
                                           pthread_mutex_t* mutex) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOn(call, condition, mutex, kNever);
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_wait)(condition, mutex);
}

LINSTRESS_INTERPOSED int pthread_cond_timedwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOn(call, condition, mutex, NanosecondsOf(time));
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_timedwait)(condition, mutex, time);
}

LINSTRESS_INTERPOSED int pthread_cond_clockwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                clockid_t clock,
                                                const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOn(call, condition, mutex, NanosecondsOf(time));
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_clockwait)(condition, mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_cond_signal(
    pthread_cond_t* condition) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return Signal(call, condition, 1);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_signal)(condition);
}

LINSTRESS_INTERPOSED int pthread_cond_broadcast(
    pthread_cond_t* condition) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return Signal(call, condition, INT_MAX);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_broadcast)(condition);
}

}  // namespace linstress

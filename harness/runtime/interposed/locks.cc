// Mutexes, read-write locks and spin locks. The model goes by their addresses.
// It writes only to mark one as destroyed, so one that looks locked was locked
// before the fork.

#include <pthread.h>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"

namespace linstress {
namespace {

constexpr const char* kNotHeld =
    "unlock of a lock that the thread does not hold";

// The static initializers fix where glibc keeps a mutex's type.
int TypeOf(const pthread_mutex_t* mutex) { return mutex->__data.__kind & 3; }
bool IsUsual(const pthread_mutex_t* mutex) { return mutex->__data.__kind == 0; }
bool IsRobust(const pthread_mutex_t* mutex) {
  return (mutex->__data.__kind & 0x10) != 0;
}

// Beside the type, glibc has flags there for robustness, priorities, sharing
// and elision. It sets every bit when it destroys the mutex.
void CheckMutex(const ModelledCall& call, const pthread_mutex_t* mutex) {
  constexpr int kKnownBits = 0x3F3;
  const int kind = mutex->__data.__kind;
  call.MisuseIf(
      (kind & ~kKnownBits) != 0,
      kind == -1 ? "use of a destroyed mutex"
                 : "use of a mutex that is destroyed or was never initialized");
}

// The model would leave a robust mutex locked, where the next thread is to get
// EOWNERDEAD. So a holder sets a pthread key, whose destructor makes the
// verdict inconclusive if the thread ends.
void CountRobustHolds(const ModelledCall& call, int change) {
  if (!call.checks()) return;
  static constinit thread_local int held = 0;
  static const pthread_key_t key = [] {
    pthread_key_t made{};
    pthread_key_create(&made, [](void* code) {
      if (const ModelledCall ending({"", code}); ending)
        ending.Refuse("the end of a thread that holds a robust mutex");
    });
    return made;
  }();
  held += change;
  pthread_setspecific(key, held > 0 ? call.code() : nullptr);
}

bool HoldsExclusively(const ModelledCall& call, const void* lock) {
  const std::optional<LockMode> mode = call->HoldOn(lock);
  return mode == LockMode::kExclusive || mode == LockMode::kRecursive;
}

int Take(const ModelledCall& call, const volatile void* lock, LockMode mode,
         int64_t deadline) {
  if (call.Lock(lock, mode, deadline)) return 0;
  return deadline == kAtOnce ? EBUSY : ETIMEDOUT;
}

// Returns whether the thread held the lock.
bool LetGo(const ModelledCall& call, const volatile void* lock,
           const void* awaited = nullptr) {
  const bool held = call->HoldOn(const_cast<const void*>(lock)).has_value();
  awaited != nullptr ? call.UnlockBeforeWait(lock, awaited)
                     : call.Step(EventKind::kUnlock, lock);
  return held;
}

void CheckReadWrite(const ModelledCall& call, const pthread_rwlock_t* lock) {
  call.MisuseIf(
      IsDeadWord(lock->__data.__pad3),
      "use of a read-write lock that is destroyed or was never initialized");
}

int TakeReadWrite(const ModelledCall& call, pthread_rwlock_t* lock,
                  LockMode mode, int64_t deadline) {
  if (deadline != kAtOnce && HoldsExclusively(call, lock)) return EDEADLK;
  // Of the two kinds that are named for writers, glibc heeds only this one.
  const bool queues =
      mode == LockMode::kExclusive && deadline != kAtOnce &&
      lock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP &&
      call->sources().extended;
  if (!queues) return Take(call, lock, mode, deadline);
  // A writer keeps readers out only once it has found the lock taken.
  return call.Lock(lock, mode, kAtOnce)
             ? 0
             : Take(call, lock, LockMode::kQueued, deadline);
}

int LockReadWrite(const ModelledCall& call, pthread_rwlock_t* lock,
                  LockMode mode, int64_t deadline) {
  const int error = TakeReadWrite(call, lock, mode, deadline);
  CheckReadWrite(call, lock);
  return error;
}

int LockReadWriteUntil(const ModelledCall& call, pthread_rwlock_t* lock,
                       LockMode mode, const timespec* time, clockid_t clock) {
  if (IsBadDeadline(time, clock) && call->sources().extended) return EINVAL;
  return LockReadWrite(call, lock, mode, NanosecondsOf(time));
}

int UnlockReadWrite(const ModelledCall& call, pthread_rwlock_t* lock) {
  // The lowest three bits are flags, and the rest count readers.
  call.MisuseIf(!LetGo(call, lock) && lock->__data.__cur_writer == 0 &&
                    lock->__data.__readers < 8,
                kNotHeld);
  return 0;
}

int LockSpinLock(const ModelledCall& call, pthread_spinlock_t* lock,
                 int64_t deadline) {
  const int error = Take(call, lock, LockMode::kExclusive, deadline);
  call.MisuseIf(
      IsDeadWord(*lock),
      "use of a spin lock that is destroyed or was never initialized");
  return error;
}

int UnlockSpinLock(const ModelledCall& call, pthread_spinlock_t* lock) {
  if (LetGo(call, lock)) return 0;
  pthread_spinlock_t unlocked{};
  pthread_spin_init(&unlocked, PTHREAD_PROCESS_PRIVATE);
  call.MisuseIf(*lock == unlocked, kNotHeld);
  return 0;
}

}  // namespace

int LockMutex(const ModelledCall& call, pthread_mutex_t* mutex,
              int64_t deadline) {
  if (IsUsual(mutex) && deadline == kNever && call->SkipsLockEvent(mutex))
    return 0;
  if (TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE && HoldsExclusively(call, mutex))
    return Take(call, mutex, LockMode::kRecursive, deadline);
  if (TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK && deadline != kAtOnce &&
      HoldsExclusively(call, mutex))
    return EDEADLK;
  const int error = Take(call, mutex, LockMode::kExclusive, deadline);
  CheckMutex(call, mutex);
  if (IsRobust(mutex) && error == 0) CountRobustHolds(call, 1);
  return error;
}

// A mutex looks at the time only if it has to wait.
int LockMutexUntil(const ModelledCall& call, pthread_mutex_t* mutex,
                   const timespec* time) {
  if (!IsBadDeadline(time) || !call->sources().extended)
    return LockMutex(call, mutex, NanosecondsOf(time));
  if (TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK && call->HoldOn(mutex))
    return EDEADLK;
  return LockMutex(call, mutex, kAtOnce) == 0 ? 0 : EINVAL;
}

int UnlockMutex(const ModelledCall& call, pthread_mutex_t* mutex,
                const void* awaited) {
  if (IsUsual(mutex) && call->SkipsUnlockEvent(mutex)) return 0;
  // POSIX defines what these kinds do for a thread that is not the owner.
  const bool refuses = TypeOf(mutex) == PTHREAD_MUTEX_RECURSIVE ||
                       TypeOf(mutex) == PTHREAD_MUTEX_ERRORCHECK ||
                       IsRobust(mutex);
  if (refuses && !call->HoldOn(mutex)) return EPERM;
  const bool held = LetGo(call, mutex, awaited);
  CheckMutex(call, mutex);
  call.MisuseIf(!held && mutex->__data.__lock == 0, kNotHeld);
  if (IsRobust(mutex) && !call->HoldOn(mutex)) CountRobustHolds(call, -1);
  return 0;
}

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
    return LockMutexUntil(call, mutex, time);
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_timedlock)(mutex, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_clocklock(
    pthread_mutex_t* mutex, clockid_t clock, const timespec* time) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    return IsBadClock(clock) && call->sources().extended
               ? EINVAL
               : LockMutexUntil(call, mutex, time);
  }
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(pthread_mutex_clocklock)(mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return UnlockMutex(call, mutex);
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
      return LockReadWriteUntil(call, lock, hold, time, CLOCK_REALTIME); \
    LINSTRESS_SITE(kTryLock, lock);                                      \
    return LINSTRESS_REAL(pthread_rwlock_timed##side##lock)(lock, time); \
  }                                                                      \
  LINSTRESS_INTERPOSED int pthread_rwlock_clock##side##lock(             \
      pthread_rwlock_t* lock, clockid_t clock,                           \
      const timespec* time) noexcept {                                   \
    if (const ModelledCall call(LINSTRESS_THIS_CALL); call)              \
      return LockReadWriteUntil(call, lock, hold, time, clock);          \
    LINSTRESS_SITE(kTryLock, lock);                                      \
    return LINSTRESS_REAL(pthread_rwlock_clock##side##lock)(lock, clock, \
                                                            time);       \
  }

LINSTRESS_READ_WRITE_LOCKS(rd, LockMode::kShared)
LINSTRESS_READ_WRITE_LOCKS(wr, LockMode::kExclusive)

LINSTRESS_INTERPOSED int pthread_rwlock_unlock(
    pthread_rwlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return UnlockReadWrite(call, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_rwlock_unlock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockSpinLock(call, lock, kNever);
  LINSTRESS_SITE(kLock, lock);
  return LINSTRESS_REAL(pthread_spin_lock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_trylock(
    pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LockSpinLock(call, lock, kAtOnce);
  LINSTRESS_SITE(kTryLock, lock);
  return LINSTRESS_REAL(pthread_spin_trylock)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_unlock(
    pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return UnlockSpinLock(call, lock);
  LINSTRESS_SITE(kUnlock, lock);
  return LINSTRESS_REAL(pthread_spin_unlock)(lock);
}

// The real function marks the mutex as destroyed.
LINSTRESS_INTERPOSED int pthread_mutex_destroy(
    pthread_mutex_t* mutex) noexcept {
  const ModelledCall call(LINSTRESS_THIS_CALL);
  if (call) call.Destroy(mutex);
  return LINSTRESS_REAL(pthread_mutex_destroy)(mutex);
}

LINSTRESS_INTERPOSED int pthread_rwlock_destroy(
    pthread_rwlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call && call.checks()) {
    call.Destroy(lock);
    lock->__data.__pad3 = kDestroyedMark;
  }
  return LINSTRESS_REAL(pthread_rwlock_destroy)(lock);
}

LINSTRESS_INTERPOSED int pthread_spin_destroy(
    pthread_spinlock_t* lock) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call && call.checks()) {
    call.Destroy(lock);
    *lock = kDestroyedMark;
  }
  return LINSTRESS_REAL(pthread_spin_destroy)(lock);
}

}  // namespace linstress

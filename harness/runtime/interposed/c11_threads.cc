// C11's threads. glibc builds them on POSIX threads, with the same objects, but
// calls those by private names. Thread-specific storage needs no model.

#include <pthread.h>
#include <threads.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"

namespace linstress {
namespace {

static_assert(sizeof(mtx_t) == sizeof(pthread_mutex_t) &&
              sizeof(cnd_t) == sizeof(pthread_cond_t) &&
              sizeof(once_flag) == sizeof(pthread_once_t));

pthread_mutex_t* Posix(mtx_t* mutex) {
  return reinterpret_cast<pthread_mutex_t*>(mutex);
}
pthread_cond_t* Posix(cnd_t* condition) {
  return reinterpret_cast<pthread_cond_t*>(condition);
}
// An int comes back in the low half of a pointer's register.
auto Posix(thrd_start_t routine) {
  return reinterpret_cast<void* (*)(void*)>(
      reinterpret_cast<void (*)()>(routine));
}

int StatusOf(int error) {
  return error == 0           ? thrd_success
         : error == EBUSY     ? thrd_busy
         : error == ETIMEDOUT ? thrd_timedout
         : error == ENOMEM    ? thrd_nomem
                              : thrd_error;
}

}  // namespace

LINSTRESS_INTERPOSED int thrd_create(thrd_t* thread, thrd_start_t routine,
                                     void* argument) {
  void* (*start)(void*) = Posix(routine);
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    *thread = StartThread(call, start, argument);
    return thrd_success;
  }
  LINSTRESS_SITE(kStart, nullptr);
  instrument::AdoptThread(start, argument);
  return StatusOf(
      LINSTRESS_REAL(pthread_create)(thread, nullptr, start, argument));
}

LINSTRESS_INTERPOSED int thrd_join(thrd_t thread, int* result) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    void* returned = nullptr;
    const int error = JoinThread(call, thread, &returned);
    if (error == 0)
      call.Store(result,
                 static_cast<int>(reinterpret_cast<intptr_t>(returned)));
    return StatusOf(error);
  }
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(thrd_join)(thread, result);
}

LINSTRESS_INTERPOSED int thrd_detach(thrd_t thread) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(DetachThread(call, thread));
  }
  return LINSTRESS_REAL(thrd_detach)(thread);
}

LINSTRESS_INTERPOSED int thrd_sleep(const timespec* length, timespec* left) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    // To this function, -1 would mean a signal.
    return SleepForLength(call, length) == 0 ? 0 : -2;
  }
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(thrd_sleep)(length, left);
}

LINSTRESS_INTERPOSED void thrd_yield() {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return call.Step(EventKind::kYield, nullptr);
  }
  LINSTRESS_SITE(kYield, nullptr);
  LINSTRESS_REAL(thrd_yield)();
}

LINSTRESS_INTERPOSED int mtx_lock(mtx_t* mutex) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(LockMutex(call, Posix(mutex), kNever));
  }
  LINSTRESS_SITE(kLock, mutex);
  return LINSTRESS_REAL(mtx_lock)(mutex);
}

LINSTRESS_INTERPOSED int mtx_trylock(mtx_t* mutex) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(LockMutex(call, Posix(mutex), kAtOnce));
  }
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(mtx_trylock)(mutex);
}

LINSTRESS_INTERPOSED int mtx_timedlock(mtx_t* mutex, const timespec* time) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(LockMutexUntil(call, Posix(mutex), time));
  }
  LINSTRESS_SITE(kTryLock, mutex);
  return LINSTRESS_REAL(mtx_timedlock)(mutex, time);
}

LINSTRESS_INTERPOSED int mtx_unlock(mtx_t* mutex) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(UnlockMutex(call, Posix(mutex)));
  }
  LINSTRESS_SITE(kUnlock, mutex);
  return LINSTRESS_REAL(mtx_unlock)(mutex);
}

LINSTRESS_INTERPOSED int cnd_wait(cnd_t* condition, mtx_t* mutex) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(WaitOnCondition(call, Posix(condition), Posix(mutex)));
  }
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(cnd_wait)(condition, mutex);
}

LINSTRESS_INTERPOSED int cnd_timedwait(cnd_t* condition, mtx_t* mutex,
                                       const timespec* time) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(
        WaitOnCondition(call, Posix(condition), Posix(mutex), time));
  }
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(cnd_timedwait)(condition, mutex, time);
}

LINSTRESS_INTERPOSED int cnd_signal(cnd_t* condition) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(SignalCondition(call, Posix(condition), 1));
  }
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(cnd_signal)(condition);
}

LINSTRESS_INTERPOSED int cnd_broadcast(cnd_t* condition) {
  if (ModelledCall::IsExtended()) {
    const ModelledCall call(LINSTRESS_THIS_CALL);
    return StatusOf(SignalCondition(call, Posix(condition), INT_MAX));
  }
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(cnd_broadcast)(condition);
}

LINSTRESS_INTERPOSED void mtx_destroy(mtx_t* mutex) {
  const ModelledCall call(LINSTRESS_THIS_CALL);
  if (call) call.Destroy(mutex);
  LINSTRESS_REAL(mtx_destroy)(mutex);
}

LINSTRESS_INTERPOSED void cnd_destroy(cnd_t* condition) {
  const ModelledCall call(LINSTRESS_THIS_CALL);
  if (call) call.Destroy(condition);
  LINSTRESS_REAL(cnd_destroy)(condition);
}

LINSTRESS_INTERPOSED void call_once(once_flag* once, void (*routine)()) {
  if (ModelledCall::IsExtended()) {
    return RunOnce(LINSTRESS_THIS_CALL, reinterpret_cast<pthread_once_t*>(once),
                   routine);
  }
  LINSTRESS_SITE(kUpdate, once);
  LINSTRESS_REAL(call_once)(once, routine);
}

// The C library's timespec_get does not call clock_gettime by name.
LINSTRESS_INTERPOSED int timespec_get(timespec* time, int base) noexcept {
  if (!ModelledCall::IsExtended() || base != TIME_UTC)
    return LINSTRESS_REAL(timespec_get)(time, base);
  clock_gettime(CLOCK_REALTIME, time);
  return base;
}

}  // namespace linstress

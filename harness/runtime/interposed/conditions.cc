// Condition variables. The model goes by their addresses.

#include <pthread.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"

namespace linstress {
namespace {

// glibc sets this bit when it destroys one, and any initialization clears it.
bool IsDestroyed(const pthread_cond_t* condition) {
  return (condition->__data.__wrefs & 4) != 0;
}

void CheckInitialized(const ModelledCall& call,
                      const pthread_cond_t* condition) {
  call.MisuseIf(IsDeadWord(condition->__data.__wrefs),
                "use of a condition variable that was never initialized");
}

void CheckCondition(const ModelledCall& call, const pthread_cond_t* condition) {
  CheckInitialized(call, condition);
  call.MisuseIf(IsDestroyed(condition),
                "use of a destroyed condition variable");
}

}  // namespace

int WaitOnCondition(const ModelledCall& call, pthread_cond_t* condition,
                    pthread_mutex_t* mutex, const timespec* time,
                    clockid_t clock) {
  if (IsBadDeadline(time, clock) && call->sources().extended) return EINVAL;
  if (const int error = UnlockMutex(call, mutex, condition)) return error;
  // It may be destroyed as soon as it has been notified, so it is checked now.
  CheckCondition(call, condition);
  const bool woken =
      call.Wait(condition, NanosecondsOf(time), Waking::kAtAnyTime);
  LockMutex(call, mutex, kNever);
  return woken ? 0 : ETIMEDOUT;
}

int SignalCondition(const ModelledCall& call, pthread_cond_t* condition,
                    int most) {
  call.Notify(condition, most);
  CheckCondition(call, condition);
  return 0;
}

LINSTRESS_INTERPOSED int pthread_cond_wait(pthread_cond_t* condition,
                                           pthread_mutex_t* mutex) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOnCondition(call, condition, mutex);
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_wait)(condition, mutex);
}

LINSTRESS_INTERPOSED int pthread_cond_timedwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOnCondition(call, condition, mutex, time);
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_timedwait)(condition, mutex, time);
}

LINSTRESS_INTERPOSED int pthread_cond_clockwait(pthread_cond_t* condition,
                                                pthread_mutex_t* mutex,
                                                clockid_t clock,
                                                const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return WaitOnCondition(call, condition, mutex, time, clock);
  LINSTRESS_SITE(kWait, condition);
  return LINSTRESS_REAL(pthread_cond_clockwait)(condition, mutex, clock, time);
}

LINSTRESS_INTERPOSED int pthread_cond_signal(
    pthread_cond_t* condition) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return SignalCondition(call, condition, 1);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_signal)(condition);
}

LINSTRESS_INTERPOSED int pthread_cond_broadcast(
    pthread_cond_t* condition) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return SignalCondition(call, condition, INT_MAX);
  LINSTRESS_SITE(kNotify, condition);
  return LINSTRESS_REAL(pthread_cond_broadcast)(condition);
}

LINSTRESS_INTERPOSED int pthread_cond_destroy(
    pthread_cond_t* condition) noexcept {
  const ModelledCall call(LINSTRESS_THIS_CALL);
  if (call) {
    call.Destroy(condition);
    CheckInitialized(call, condition);
  }
  return LINSTRESS_REAL(pthread_cond_destroy)(condition);
}

}  // namespace linstress

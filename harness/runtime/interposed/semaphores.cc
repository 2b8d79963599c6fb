// POSIX semaphores. The real one keeps the count, and only the waiting is
// modelled.

#include <semaphore.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"
#include "harness/util/own_files.h"

namespace linstress {
namespace {

// glibc keeps its process-shared flag in this word, so sem_init overwrites
// kDestroyedMark.
int& SharingOf(sem_t* semaphore) {
  return reinterpret_cast<int*>(semaphore)[sizeof(void*) / sizeof(int)];
}

void CheckSemaphore(const ModelledCall& call, sem_t* semaphore) {
  call.MisuseIf(
      IsDeadWord(SharingOf(semaphore)),
      "use of a semaphore that is destroyed or was never initialized");
}

int TakePermit(const ModelledCall& call, sem_t* semaphore, int64_t deadline) {
  call.Step(EventKind::kKernelUpdate, semaphore);
  CheckSemaphore(call, semaphore);
  while (LINSTRESS_REAL(sem_trywait)(semaphore) != 0) {
    if (deadline == kAtOnce) return FailWith(EAGAIN);
    if (call->sources().extended && AwaitsAlarm())
      call.Refuse("a wait for a semaphore that an alarm's handler may post");
    if (!call.Wait(semaphore, deadline)) return FailWith(ETIMEDOUT);
  }
  call.Perform(EventKind::kAcquire, semaphore);
  return 0;
}

int TakePermitUntil(const ModelledCall& call, sem_t* semaphore,
                    const timespec* time, clockid_t clock) {
  if (IsBadDeadline(time, clock) && call->sources().extended)
    return FailWith(EINVAL);
  return TakePermit(call, semaphore, NanosecondsOf(time));
}

}  // namespace

LINSTRESS_INTERPOSED int sem_wait(sem_t* semaphore) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return TakePermit(call, semaphore, kNever);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_wait)(semaphore);
}

LINSTRESS_INTERPOSED int sem_trywait(sem_t* semaphore) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return TakePermit(call, semaphore, kAtOnce);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_trywait)(semaphore);
}

LINSTRESS_INTERPOSED int sem_timedwait(sem_t* semaphore, const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return TakePermitUntil(call, semaphore, time, CLOCK_REALTIME);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_timedwait)(semaphore, time);
}

LINSTRESS_INTERPOSED int sem_clockwait(sem_t* semaphore, clockid_t clock,
                                       const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return TakePermitUntil(call, semaphore, time, clock);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_clockwait)(semaphore, clock, time);
}

LINSTRESS_INTERPOSED int sem_post(sem_t* semaphore) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    call.Notify(semaphore, INT_MAX);
    CheckSemaphore(call, semaphore);
    call.Perform(EventKind::kRelease, semaphore);
    return LINSTRESS_REAL(sem_post)(semaphore);
  }
  LINSTRESS_SITE(kNotify, semaphore);
  return LINSTRESS_REAL(sem_post)(semaphore);
}

LINSTRESS_INTERPOSED int sem_getvalue(sem_t* semaphore, int* value) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    call.Step(EventKind::kKernelRead, semaphore);
    CheckSemaphore(call, semaphore);
    call.Perform(EventKind::kAcquire, semaphore);
    int count = 0;
    LINSTRESS_REAL(sem_getvalue)(semaphore, &count);
    call.Store(value, count);
    return 0;
  }
  return LINSTRESS_REAL(sem_getvalue)(semaphore, value);
}

LINSTRESS_INTERPOSED int sem_destroy(sem_t* semaphore) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call && call.checks()) {
    call.Destroy(semaphore);
    SharingOf(semaphore) = kDestroyedMark;
  }
  return LINSTRESS_REAL(sem_destroy)(semaphore);
}

}  // namespace linstress

// POSIX semaphores. The real one keeps the count, and only the waiting is
// modelled.

#include <semaphore.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

int TakePermit(const InRuntime& runtime, LibraryCall call, sem_t* semaphore,
               int64_t deadline) {
  runtime.threads().Visit(call, internal::AccessKind::kUpdate, semaphore);
  while (LINSTRESS_REAL(sem_trywait)(semaphore) != 0) {
    if (deadline == ThreadRuntime::kAtOnce) return FailWith(EAGAIN);
    if (!runtime.threads().Await(call, semaphore, deadline))
      return FailWith(ETIMEDOUT);
  }
  runtime.memory().Annotate(Annotation::kAcquire, semaphore);
  return 0;
}

}  // namespace

LINSTRESS_INTERPOSED int sem_wait(sem_t* semaphore) {
  if (const InRuntime runtime; runtime)
    return TakePermit(runtime, LINSTRESS_THIS_CALL, semaphore,
                      ThreadRuntime::kNever);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_wait)(semaphore);
}

LINSTRESS_INTERPOSED int sem_trywait(sem_t* semaphore) noexcept {
  if (const InRuntime runtime; runtime)
    return TakePermit(runtime, LINSTRESS_THIS_CALL, semaphore,
                      ThreadRuntime::kAtOnce);
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_trywait)(semaphore);
}

LINSTRESS_INTERPOSED int sem_timedwait(sem_t* semaphore, const timespec* time) {
  if (const InRuntime runtime; runtime)
    return TakePermit(runtime, LINSTRESS_THIS_CALL, semaphore,
                      NanosecondsOf(time));
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_timedwait)(semaphore, time);
}

LINSTRESS_INTERPOSED int sem_clockwait(sem_t* semaphore, clockid_t clock,
                                       const timespec* time) {
  if (const InRuntime runtime; runtime)
    return TakePermit(runtime, LINSTRESS_THIS_CALL, semaphore,
                      NanosecondsOf(time));
  LINSTRESS_SITE(kWait, semaphore);
  return LINSTRESS_REAL(sem_clockwait)(semaphore, clock, time);
}

LINSTRESS_INTERPOSED int sem_post(sem_t* semaphore) noexcept {
  if (const InRuntime runtime; runtime) {
    runtime.threads().Visit(LINSTRESS_THIS_CALL, internal::AccessKind::kNotify,
                            semaphore);
    runtime.memory().Annotate(Annotation::kRelease, semaphore);
    runtime.threads().Wake(semaphore, INT_MAX);
    return LINSTRESS_REAL(sem_post)(semaphore);
  }
  LINSTRESS_SITE(kNotify, semaphore);
  return LINSTRESS_REAL(sem_post)(semaphore);
}

LINSTRESS_INTERPOSED int sem_getvalue(sem_t* semaphore, int* value) noexcept {
  if (const InRuntime runtime; runtime) {
    runtime.threads().Visit(LINSTRESS_THIS_CALL, internal::AccessKind::kLoad,
                            semaphore);
    runtime.memory().Annotate(Annotation::kAcquire, semaphore);
  }
  return LINSTRESS_REAL(sem_getvalue)(semaphore, value);
}

}  // namespace linstress

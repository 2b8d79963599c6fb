// Calls that the controlled scheduler does not model, and that could lead it to
// a wrong verdict. One that only blocks is found when it does.

#include <pthread.h>
#include <threads.h>

#include <csignal>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {

LINSTRESS_INTERPOSED int pthread_cancel(pthread_t thread) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_cancel)(thread);
}

LINSTRESS_INTERPOSED int pthread_kill(pthread_t thread, int signal) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_kill)(thread, signal);
}

LINSTRESS_INTERPOSED int pthread_barrier_wait(
    pthread_barrier_t* barrier) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_barrier_wait)(barrier);
}

LINSTRESS_INTERPOSED int pthread_tryjoin_np(pthread_t thread,
                                            void** result) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_tryjoin_np)(thread, result);
}

LINSTRESS_INTERPOSED int pthread_timedjoin_np(pthread_t thread, void** result,
                                              const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_timedjoin_np)(thread, result, time);
}

LINSTRESS_INTERPOSED int thrd_create(thrd_t* thread, thrd_start_t routine,
                                     void* argument) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(thrd_create)(thread, routine, argument);
}

LINSTRESS_INTERPOSED int mtx_lock(mtx_t* mutex) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(mtx_lock)(mutex);
}

LINSTRESS_INTERPOSED int mtx_trylock(mtx_t* mutex) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(mtx_trylock)(mutex);
}

LINSTRESS_INTERPOSED int timer_create(clockid_t clock, sigevent* event,
                                      timer_t* timer) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(timer_create)(clock, event, timer);
}

}  // namespace linstress

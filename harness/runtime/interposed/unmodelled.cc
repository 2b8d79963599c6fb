// Calls that the controlled scheduler does not model, and that could lead it to
// a wrong verdict. One that only blocks is found when it does.

#include <pthread.h>

#include <csignal>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {

LINSTRESS_INTERPOSED int pthread_cancel(pthread_t thread) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(pthread_cancel)(thread);
}

LINSTRESS_INTERPOSED int timer_create(clockid_t clock, sigevent* event,
                                      timer_t* timer) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) call.Refuse();
  return LINSTRESS_REAL(timer_create)(clock, event, timer);
}

}  // namespace linstress

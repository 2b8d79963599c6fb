// Calls that the controlled scheduler does not model, and that could lead it to
// a wrong verdict. One that only blocks is found when it does.

#include <pthread.h>
#include <sys/timerfd.h>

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

// Such a timer would run in real time, beside the virtual clock.
LINSTRESS_INTERPOSED int timerfd_settime(int file, int flags,
                                         const itimerspec* time,
                                         itimerspec* before) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL);
      call && call->sources().extended && time != nullptr &&
      NanosecondsOf(&time->it_value) > 0)
    call.Refuse();
  return LINSTRESS_REAL(timerfd_settime)(file, flags, time, before);
}

}  // namespace linstress

// Clocks, sleeps and yields. In the model every clock is the same virtual one.

#include <sched.h>
#include <sys/time.h>
#include <unistd.h>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"

namespace linstress {
namespace {

int64_t ReadClock(const InRuntime& runtime, LibraryCall call) {
  runtime->OrderUsesOf(&kClockGhost, call.name, call.code);
  return runtime->Now();
}

int SleepFor(const ModelledCall& call, int64_t nanoseconds) {
  call.Wait(nullptr, call.DeadlineIn(nanoseconds));
  return 0;
}

}  // namespace

int SleepForLength(const ModelledCall& call, const timespec* length) {
  if (IsBadForKernel(length) && call->sources().extended) return EINVAL;
  return SleepFor(call, NanosecondsOf(length));
}

LINSTRESS_INTERPOSED int clock_gettime(clockid_t clock,
                                       timespec* time) noexcept {
  if (const InRuntime runtime; runtime) {
    const int64_t now = ReadClock(runtime, LINSTRESS_THIS_CALL);
    *time = {now / kNanosecondsInASecond, now % kNanosecondsInASecond};
    return 0;
  }
  return LINSTRESS_REAL(clock_gettime)(clock, time);
}

LINSTRESS_INTERPOSED int gettimeofday(timeval* time, void* zone) noexcept {
  if (const InRuntime runtime; runtime) {
    const int64_t now = ReadClock(runtime, LINSTRESS_THIS_CALL);
    *time = {now / kNanosecondsInASecond, now % kNanosecondsInASecond / 1000};
    return 0;
  }
  return LINSTRESS_REAL(gettimeofday)(time, zone);
}

LINSTRESS_INTERPOSED time_t time(time_t* out) noexcept {
  if (const InRuntime runtime; runtime) {
    const time_t now =
        ReadClock(runtime, LINSTRESS_THIS_CALL) / kNanosecondsInASecond;
    if (out != nullptr) *out = now;
    return now;
  }
  return LINSTRESS_REAL(time)(out);
}

LINSTRESS_INTERPOSED int nanosleep(const timespec* length, timespec* left) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return SleepForLength(call, length) == 0 ? 0 : FailWith(EINVAL);
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(nanosleep)(length, left);
}

LINSTRESS_INTERPOSED int clock_nanosleep(clockid_t clock, int flags,
                                         const timespec* time, timespec* left) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    if ((flags & TIMER_ABSTIME) == 0) return SleepForLength(call, time);
    if (IsBadForKernel(time) && call->sources().extended) return EINVAL;
    call.Wait(nullptr, NanosecondsOf(time));
    return 0;
  }
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(clock_nanosleep)(clock, flags, time, left);
}

LINSTRESS_INTERPOSED int usleep(useconds_t microseconds) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return SleepFor(call, int64_t{1000} * microseconds);
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(usleep)(microseconds);
}

LINSTRESS_INTERPOSED unsigned sleep(unsigned seconds) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return SleepFor(call, kNanosecondsInASecond * seconds);
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(sleep)(seconds);
}

LINSTRESS_INTERPOSED int sched_yield() noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    call.Step(EventKind::kYield, nullptr);
    return 0;
  }
  LINSTRESS_SITE(kYield, nullptr);
  return LINSTRESS_REAL(sched_yield)();
}

}  // namespace linstress

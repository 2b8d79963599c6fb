// Threads that the structure starts, their identities, and the futex.

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>
#include <csignal>
#include <cstdarg>

#include "harness/runtime/interposed/interpose.h"
#include "harness/runtime/interposed/posix.h"
#include "harness/runtime/main_thread.h"

namespace linstress {
namespace {

// All fibers share one real id, so each gets one above any that Linux gives.
constexpr pid_t kFirstThreadId = 5'000'000;

// A program knows its main thread by its having the id of the process.
pid_t IdOfThread(const InRuntime& runtime) {
  return runs_programs_main ? getpid() : kFirstThreadId + runtime->thread();
}

int Processors() {
  static const int processors = static_cast<int>(sysconf(_SC_NPROCESSORS_CONF));
  return processors;
}

int WakeFutex(const ModelledCall& call, const int* word, int most) {
  Event event = call.Make(EventKind::kNotify, word, Switching::kAlways);
  event.may_dangle = true;
  // The kernel orders a waker before those that it wakes.
  event.order = std::memory_order_release;
  event.count = most;
  call->Perform(event);
  return event.count;
}

int Futex(const ModelledCall& call, const int* word, int operation, int value,
          const timespec* time, uint32_t mask) {
  const int command = operation & FUTEX_CMD_MASK;
  if (command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET) {
    // The waiters' masks are not kept, and any of them may wake for no reason.
    const bool selects =
        command == FUTEX_WAKE_BITSET && mask != FUTEX_BITSET_MATCH_ANY;
    return WakeFutex(call, word, selects ? INT_MAX : value < 1 ? 1 : value);
  }
  if (command != FUTEX_WAIT && command != FUTEX_WAIT_BITSET)
    call.Refuse("a futex operation other than wait and wake");
  if (IsBadForKernel(time) && call->sources().extended) return FailWith(EINVAL);
  if (call.Look(word) != value) return FailWith(EAGAIN);
  const int64_t deadline = command == FUTEX_WAIT
                               ? call.DeadlineIn(NanosecondsOf(time))
                               : NanosecondsOf(time);
  return call.Wait(word, deadline, Waking::kAtAnyTime) ? 0
                                                       : FailWith(ETIMEDOUT);
}

// A thread is usually on a processor of its own. It may have been moved to one
// of the first few, where it meets the other threads.
int ProcessorOf(const ModelledCall& call) {
  constexpr int kMostOthers = 3;
  const int usual = call->thread() % Processors();
  if (!call.checks()) return usual;
  Event event = call.Make(EventKind::kSwitchPoint, nullptr);
  event.spurious_outcomes =
      Processors() > kMostOthers ? kMostOthers : Processors() - 1;
  call->Perform(event);
  if (event.spurious == 0) return usual;
  return event.spurious <= usual ? event.spurious - 1 : event.spurious;
}

int JoinThreadUntil(const ModelledCall& call, pthread_t thread, void** result,
                    const timespec* time, clockid_t clock) {
  if (IsBadClock(clock)) return EINVAL;
  if (!IsBadDeadline(time))
    return JoinThread(call, thread, result, NanosecondsOf(time));
  const int error = JoinThread(call, thread, result, kAtOnce);
  return error == EBUSY ? EINVAL : error;
}

}  // namespace

pthread_t StartThread(const ModelledCall& call, void* (*routine)(void*),
                      void* argument, size_t stack_bytes) {
  Event event = call.Make(EventKind::kStart, nullptr);
  event.stack_bytes = stack_bytes;
  event.routine = routine;
  event.argument = argument;
  call->Perform(event);
  return event.handle;
}

int JoinThread(const ModelledCall& call, pthread_t thread, void** result,
               int64_t deadline) {
  Event event = call.Make(EventKind::kJoin, nullptr);
  event.handle = thread;
  event.deadline = deadline;
  call->Perform(event);
  if (event.failed) return deadline == kAtOnce ? EBUSY : ETIMEDOUT;
  if (event.error == 0) call.Store(result, event.argument);
  return event.error;
}

int DetachThread(const ModelledCall& call, pthread_t thread) {
  Event event = call.Make(EventKind::kDetach, nullptr);
  event.handle = thread;
  call->Perform(event);
  return event.error;
}

LINSTRESS_INTERPOSED int pthread_create(pthread_t* thread,
                                        const pthread_attr_t* attributes,
                                        void* (*routine)(void*),
                                        void* argument) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    int state = PTHREAD_CREATE_JOINABLE;
    size_t stack_bytes = 0;
    if (attributes != nullptr) {
      pthread_attr_getdetachstate(attributes, &state);
      pthread_attr_getstacksize(attributes, &stack_bytes);
    }
    *thread = StartThread(call, routine, argument, stack_bytes);
    return state == PTHREAD_CREATE_DETACHED ? DetachThread(call, *thread) : 0;
  }
  LINSTRESS_SITE(kStart, nullptr);
  instrument::AdoptThread(routine, argument);
  return LINSTRESS_REAL(pthread_create)(thread, attributes, routine, argument);
}

LINSTRESS_INTERPOSED int pthread_join(pthread_t thread, void** result) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return JoinThread(call, thread, result);
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(pthread_join)(thread, result);
}

LINSTRESS_INTERPOSED int pthread_tryjoin_np(pthread_t thread,
                                            void** result) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return JoinThread(call, thread, result, kAtOnce);
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(pthread_tryjoin_np)(thread, result);
}

LINSTRESS_INTERPOSED int pthread_timedjoin_np(pthread_t thread, void** result,
                                              const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return JoinThreadUntil(call, thread, result, time, CLOCK_REALTIME);
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(pthread_timedjoin_np)(thread, result, time);
}

LINSTRESS_INTERPOSED int pthread_clockjoin_np(pthread_t thread, void** result,
                                              clockid_t clock,
                                              const timespec* time) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return JoinThreadUntil(call, thread, result, time, clock);
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(pthread_clockjoin_np)(thread, result, clock, time);
}

// Signal 0 only asks whether the id is valid. It is until the thread is joined,
// even if the thread has ended.
LINSTRESS_INTERPOSED int pthread_kill(pthread_t thread, int signal) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    if (signal != 0) call.Refuse();
    call.Step(EventKind::kSwitchPoint, nullptr);
    return 0;
  }
  return LINSTRESS_REAL(pthread_kill)(thread, signal);
}

LINSTRESS_INTERPOSED int pthread_detach(pthread_t thread) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return DetachThread(call, thread);
  return LINSTRESS_REAL(pthread_detach)(thread);
}

LINSTRESS_INTERPOSED pid_t gettid() noexcept {
  if (const InRuntime runtime; runtime) return IdOfThread(runtime);
  return LINSTRESS_REAL(gettid)();
}

LINSTRESS_INTERPOSED int sched_getcpu() noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return ProcessorOf(call);
  return LINSTRESS_REAL(sched_getcpu)();
}

// std::atomic::wait, latches and semaphores call this from their headers.
LINSTRESS_INTERPOSED long syscall(long number, ...) noexcept {
  va_list list;
  va_start(list, number);
  void* const first = va_arg(list, void*);
  const long second = va_arg(list, long);
  const long third = va_arg(list, long);
  void* const fourth = va_arg(list, void*);
  const long fifth = va_arg(list, long);
  const long sixth = va_arg(list, long);
  va_end(list);
  if (const ModelledCall call({"futex", __builtin_return_address(0)}); call) {
    if (number == SYS_futex) {
      return Futex(call, static_cast<int*>(first), static_cast<int>(second),
                   static_cast<int>(third), static_cast<timespec*>(fourth),
                   static_cast<uint32_t>(sixth));
    }
    if (number == SYS_gettid) return IdOfThread(call);
    if (number == SYS_membarrier) call.Perform(EventKind::kBarrier, nullptr);
  } else if (number == SYS_futex) {
    // A waker may pass the address of an object that its waiter has freed.
    instrument::ReachUnchecked(__builtin_return_address(0),
                               internal::AccessKind::kWait, first);
  }
  return LINSTRESS_REAL(syscall)(number, first, second, third, fourth, fifth,
                                 sixth);
}

}  // namespace linstress

// Threads that the structure starts, their identities, and the futex.

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>
#include <cstdarg>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

// All fibers share one real id, so each gets one above any that Linux gives.
constexpr pid_t kFirstThreadId = 5'000'000;

int Processors() {
  static const int processors = static_cast<int>(sysconf(_SC_NPROCESSORS_CONF));
  return processors;
}

int WakeFutex(const ModelledCall& call, const int* word, int most) {
  Event event = call.Make(EventKind::kNotify, word);
  event.may_dangle = true;
  if (event.switching == Switching::kIfShared)
    event.switching = Switching::kAlways;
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
  call.StepBeforeWait(EventKind::kKernelRead, word);
  if (*word != value) return FailWith(EAGAIN);
  const int64_t deadline = command == FUTEX_WAIT
                               ? call.DeadlineIn(NanosecondsOf(time))
                               : NanosecondsOf(time);
  return call.Wait(word, deadline) ? 0 : FailWith(ETIMEDOUT);
}

// Joins or detaches a thread, and returns an error number.
int LetThreadGo(const ModelledCall& call, EventKind kind, pthread_t thread,
                void** result = nullptr) {
  Event event = call.Make(kind, nullptr);
  event.handle = thread;
  call->Perform(event);
  if (event.error == 0 && result != nullptr) *result = event.argument;
  return event.error;
}

}  // namespace

LINSTRESS_INTERPOSED int pthread_create(pthread_t* thread,
                                        const pthread_attr_t* attributes,
                                        void* (*routine)(void*),
                                        void* argument) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    Event event = call.Make(EventKind::kStart, nullptr);
    event.routine = routine;
    event.argument = argument;
    call->Perform(event);
    *thread = event.handle;
    int state = PTHREAD_CREATE_JOINABLE;
    if (attributes != nullptr) pthread_attr_getdetachstate(attributes, &state);
    return state == PTHREAD_CREATE_DETACHED
               ? LetThreadGo(call, EventKind::kDetach, *thread)
               : 0;
  }
  LINSTRESS_SITE(kStart, nullptr);
  instrument::AdoptThread(routine, argument);
  return LINSTRESS_REAL(pthread_create)(thread, attributes, routine, argument);
}

LINSTRESS_INTERPOSED int pthread_join(pthread_t thread, void** result) {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LetThreadGo(call, EventKind::kJoin, thread, result);
  LINSTRESS_SITE(kJoin, nullptr);
  return LINSTRESS_REAL(pthread_join)(thread, result);
}

LINSTRESS_INTERPOSED int pthread_detach(pthread_t thread) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return LetThreadGo(call, EventKind::kDetach, thread);
  return LINSTRESS_REAL(pthread_detach)(thread);
}

LINSTRESS_INTERPOSED pid_t gettid() noexcept {
  if (const InRuntime runtime; runtime)
    return kFirstThreadId + runtime->thread();
  return LINSTRESS_REAL(gettid)();
}

LINSTRESS_INTERPOSED int sched_getcpu() noexcept {
  if (const InRuntime runtime; runtime) return runtime->thread() % Processors();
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
    if (number == SYS_gettid) return kFirstThreadId + call->thread();
    if (number == SYS_membarrier) call.Perform(EventKind::kBarrier, nullptr);
  } else if (number == SYS_futex) {
    LINSTRESS_SITE(kWait, first);
  }
  return LINSTRESS_REAL(syscall)(number, first, second, third, fourth, fifth,
                                 sixth);
}

}  // namespace linstress

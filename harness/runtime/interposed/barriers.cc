// POSIX barriers. The model keeps its counts at the end of the object, in bytes
// that glibc does not use.

#include <pthread.h>

#include <climits>

#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

struct [[gnu::may_alias]] BarrierCounts {
  // It is 0 once the barrier is destroyed.
  unsigned parties;
  unsigned arrived;
};

// glibc uses five words.
static_assert(sizeof(pthread_barrier_t) >=
              5 * sizeof(int) + sizeof(BarrierCounts));

BarrierCounts& CountsOf(pthread_barrier_t* barrier) {
  return reinterpret_cast<BarrierCounts*>(barrier + 1)[-1];
}

int ArriveAndWait(const ModelledCall& call, pthread_barrier_t* barrier) {
  call.Step(EventKind::kKernelUpdate, barrier, Switching::kAlways);
  BarrierCounts& counts = CountsOf(barrier);
  call.MisuseIf(counts.arrived >= counts.parties,
                "use of a barrier that is destroyed or was never initialized");
  if (++counts.arrived < counts.parties) {
    call.Perform(EventKind::kRelease, barrier);
    call.Wait(barrier, kNever);
    return 0;
  }
  // The last to come orders the others. If each acquired for itself, a slow one
  // would be ordered after those that are already in the next round.
  counts.arrived = 0;
  call.Perform(EventKind::kAcquire, barrier);
  Event wake = call.Make(EventKind::kNotify, barrier, Switching::kIfBlocked);
  wake.order = std::memory_order_release;
  wake.count = INT_MAX;
  call->Perform(wake);
  return PTHREAD_BARRIER_SERIAL_THREAD;
}

}  // namespace

// A barrier that is made outside the scheduler may be used under it.
LINSTRESS_INTERPOSED int pthread_barrier_init(
    pthread_barrier_t* barrier, const pthread_barrierattr_t* attributes,
    unsigned count) noexcept {
  const int error =
      LINSTRESS_REAL(pthread_barrier_init)(barrier, attributes, count);
  if (error == 0) CountsOf(barrier) = {count, 0};
  return error;
}

LINSTRESS_INTERPOSED int pthread_barrier_wait(
    pthread_barrier_t* barrier) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call)
    return ArriveAndWait(call, barrier);
  LINSTRESS_SITE(kWait, barrier);
  return LINSTRESS_REAL(pthread_barrier_wait)(barrier);
}

LINSTRESS_INTERPOSED int pthread_barrier_destroy(
    pthread_barrier_t* barrier) noexcept {
  if (const ModelledCall call(LINSTRESS_THIS_CALL); call) {
    call.Destroy(barrier);
    CountsOf(barrier) = {};
    return 0;
  }
  return LINSTRESS_REAL(pthread_barrier_destroy)(barrier);
}

}  // namespace linstress

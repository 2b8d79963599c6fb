// An event is one thing that a thread does. The compiler's hooks, the C library
// and the sync policy all describe their calls as events, and the engine does
// not know which of them made one.

#ifndef LINSTRESS_HARNESS_RUNTIME_EVENT_H_
#define LINSTRESS_HARNESS_RUNTIME_EVENT_H_

#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "harness/platform/callees.h"
#include "harness/platform/code.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

class FileWait;

// Times are nanoseconds on one virtual clock. These two are special deadlines.
inline constexpr int64_t kNever = INT64_MAX;
inline constexpr int64_t kAtOnce = -1;

// The engine tells the groups apart by their order.
enum class EventKind : uint8_t {
  // Plain accesses. The caller makes them itself, after the event.
  kRead,
  kWrite,

  // Atomic accesses. The engine makes them.
  kLoad,
  kStore,
  kUpdate,
  kFence,

  // The kernel or the C library reads or changes the object for the caller, as
  // for a futex or a semaphore. The caller does that after the event.
  kKernelRead,
  kKernelUpdate,

  // A kTryLock fails at its deadline.
  kLock,
  kTryLock,
  kUnlock,
  // A wait for a kNotify of the object. With no object, it is a sleep.
  kWait,
  kNotify,

  // The thread offers to let another run.
  kYield,
  // A place where the scheduler may switch, and where nothing else happens.
  kSwitchPoint,
  // A wait until no other thread has anything left to do.
  kAwaitIdle,
  // A call of the object, which is a function with no instrumentation. With no
  // object, the thread goes into such code or out of it by a callback.
  kCall,

  kStart,
  kJoin,
  kDetach,

  kFree,

  // Annotations, by which a library describes its own synchronization.
  kAcquire,
  kRelease,
  // All that any thread has done happens before all that any does next.
  kBarrier,
  kBeginIgnoring,
  kEndIgnoring,
  kBenignRace,
  // The life of a lock, a condition variable or a barrier ends.
  kDestroy,
  // The memory is given back to the system, and is then as new.
  kUnmap,
  kNewMemory,

  // These end the execution. `text` says what crashed, or which call is not
  // modelled. A crash has `failed` set if the stack has been unwound since.
  kCrash,
  kUnmodelled,
  // The thread broke a rule of a lock or its kin, and `text` says which.
  kMisuse,
};

// Says whether other threads may run before an event.
enum class Switching : uint8_t {
  // They may, unless earlier executions showed that the object is not shared.
  kIfShared,
  kAlways,
  // They run only if the event has to wait for one of them.
  kIfBlocked,
};

// Says how a thread holds a lock.
enum class LockMode : uint8_t {
  kExclusive,
  kShared,
  // The thread holds the lock already, and takes it once more.
  kRecursive,
  // The lock excludes and orders nothing, because a mutant leaves it out.
  kIgnored,
  // The thread waits to hold it exclusively, and new readers wait behind it.
  kQueued,
};

struct Event {
  // It leaves the operands unset, because clearing them would take longer than
  // most events do.
  Event(EventKind what, const void* address, size_t bytes, Code from)
      : kind(what), object(address), size(bytes), code(from) {}

  // Returns whether the source gave the site a name, or a file and a line.
  // Otherwise `code` and `stack` say where it is.
  bool named() const { return site.name[0] != 0; }

  // Returns whether the event is a use of a lock or of a condition variable.
  bool IsOfALock() const {
    return (kind >= EventKind::kLock && kind <= EventKind::kNotify) ||
           kind == EventKind::kMisuse;
  }

  // Returns whether the event could change what another thread sees.
  bool MayChange() const {
    using enum EventKind;
    return kind != kRead && kind != kLoad && kind != kKernelRead &&
           kind != kFence && kind != kWait && kind != kYield &&
           kind != kSwitchPoint && kind != kAwaitIdle;
  }

  EventKind kind;
  Switching switching = Switching::kIfShared;
  // For a lock. The engine sets it for an unlock.
  LockMode mode = LockMode::kExclusive;
  // A kNotify may name an object that has been freed, as a futex allows.
  bool may_dangle = false;
  // The caller makes this atomic access itself, just after the event, and it is
  // ordered as on x86-64. Assembly makes such events.
  bool native = false;
  // A function of the C library makes this plain access for its caller.
  bool for_library = false;
  // The source declares the object of this access volatile.
  bool is_volatile = false;

  // The engine sets the next five. An event is a step if a thread was chosen to
  // make it, and it has failed if it timed out, or took or exchanged nothing.
  bool is_step = false;
  bool failed = false;
  int16_t thread = 0;
  uint32_t stack = 0;
  // A load read an older store, or a store went before one that has run.
  bool stale = false;

  // The event has this many other outcomes that it may take for no reason: a
  // wait may return, an exchange may fail, or the processor may be another.
  uint8_t spurious_outcomes = 0;
  // The compiler did not say whether this compare-and-exchange is weak.
  bool may_be_weak = false;
  // The engine sets this to the one that it took, counting from 1, or to 0.
  uint8_t spurious = 0;
  // The engine sets this if it timed out while another thread could have run.
  bool early = false;
  // It is a misuse if the object is in a part of a stack that has returned.
  bool checks_stack = false;
  // A kWait is for `files` to be ready, and not for a notification.
  bool awaits_files = false;

  const void* object;
  // A kKernelRead that has a size gets the object's value in `read`.
  size_t size;
  // The thread may begin to wait for this object before any other runs.
  const void* awaited = nullptr;
  Code code;
  Site site = "";
  // The name of the library's function, or the text of a kCrash.
  const char* text = nullptr;
  // The sync policy keeps this beside an object, to show that it is destroyed.
  const internal::SchedulerProbe* probe = nullptr;

  // The rest are set only for the kinds that need them.

  // For atomics and fences. A kNotify that releases orders those that it wakes.
  std::memory_order order;
  std::memory_order failure_order;
  internal::AtomicOperation operation;
  // It formats an atomic's value, and is null if the type is not known.
  internal::AtomicRequest::Show show;
  __uint128_t operand;
  __uint128_t expected;
  // What an atomic access read, and what it left in the object.
  __uint128_t read;
  __uint128_t value;
  // For a stale read, this is the step of the first store that it missed.
  uint32_t missed_step;

  // For a kCall.
  Callee callee;

  // For a kTryLock, a kWait or a kJoin.
  int64_t deadline;
  // If it can time out, the engine sets this to the length of the timeout.
  int64_t timeout;
  const FileWait* files;
  // For a kNotify: the most waiters to wake, and afterwards how many woke.
  int count;

  // A kStart sets `handle`, and a kJoin or a kDetach is given it. A kJoin
  // returns the routine's result in `argument`.
  pthread_t handle;
  void* (*routine)(void*);
  void* argument;
  // A kStart has the size of stack that was asked for, or 0.
  size_t stack_bytes;
  // The engine sets this to the thread that is started or joined.
  int other_thread;
  // For a kJoin or a kDetach: an error number, or 0.
  int error;
};

inline internal::Bits BitsOf(__uint128_t number) {
  return {static_cast<uint64_t>(number), static_cast<uint64_t>(number >> 64)};
}

inline __uint128_t NumberOf(const internal::Bits& bits) {
  return __uint128_t{bits.high} << 64 | bits.low;
}

constexpr EventKind EventKindOf(internal::AtomicOperation operation) {
  using enum internal::AtomicOperation;
  return operation == kLoad    ? EventKind::kLoad
         : operation == kStore ? EventKind::kStore
                               : EventKind::kUpdate;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_EVENT_H_

// Turns a call of the C library into events. Where the call was made is known
// only in instrumented code; elsewhere it goes by the function's name.

#ifndef LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_
#define LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_

#include <cstdint>

#include "harness/runtime/runtime.h"

namespace linstress {

struct LibraryCall {
  const char* name;
  Code code;
};

// Use it as `if (const ModelledCall call(...); call)`.
class ModelledCall : public InRuntime {
 public:
  explicit ModelledCall(LibraryCall call) : call_(call) {}

  Event Make(EventKind kind, const volatile void* object) const {
    Event event(kind, const_cast<const void*>(object), 0, call_.code);
    event.text = call_.name;
    if (!(*this)->sources().library) event.switching = Switching::kIfBlocked;
    return event;
  }

  // Lets other threads run, and does nothing else.
  void Step(EventKind kind, const volatile void* object) const {
    Event event = Make(kind, object);
    (*this)->Perform(event);
  }

  // This is Step for the last event before a wait. A notification that comes
  // just before it is lost, so other threads may run even if the object is
  // private.
  void StepBeforeWait(EventKind kind, const volatile void* object) const {
    Event event = Make(kind, object);
    if (event.switching == Switching::kIfShared)
      event.switching = Switching::kAlways;
    (*this)->Perform(event);
  }

  // Lock and Wait return false if the deadline came first.
  bool Lock(const volatile void* lock, LockMode mode, int64_t deadline) const {
    const bool waits = deadline == kNever || mode == LockMode::kRecursive;
    Event event = Make(waits ? EventKind::kLock : EventKind::kTryLock, lock);
    event.mode = mode;
    event.deadline = deadline;
    if (mode == LockMode::kRecursive) event.switching = Switching::kIfBlocked;
    (*this)->Perform(event);
    return !event.failed;
  }
  bool Wait(const volatile void* object, int64_t deadline) const {
    Event event = Make(EventKind::kWait, object);
    event.deadline = deadline;
    (*this)->Perform(event);
    return !event.failed;
  }

  // Wakes up to `most` waiters, and orders nothing.
  void Notify(const volatile void* object, int most) const {
    Event event = Make(EventKind::kNotify, object);
    event.order = std::memory_order_relaxed;
    event.count = most;
    (*this)->Perform(event);
  }

  // Ends the execution as inconclusive, and does not return.
  void Refuse(const char* what = nullptr) const {
    Event event = Make(EventKind::kUnmodelled, nullptr);
    if (what != nullptr) event.text = what;
    (*this)->Perform(event);
  }

  int64_t DeadlineIn(int64_t nanoseconds) const {
    int64_t deadline = 0;
    return nanoseconds == kNever || __builtin_add_overflow(
                                        (*this)->Now(), nanoseconds, &deadline)
               ? kNever
               : deadline;
  }

 private:
  const LibraryCall call_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_

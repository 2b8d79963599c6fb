// Turns a call of the C library into events. Where the call was made is known
// only in instrumented code; elsewhere it goes by the function's name.

#ifndef LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_
#define LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_

#include <cstdint>

#include "harness/runtime/heap.h"
#include "harness/runtime/runtime.h"

namespace linstress {

struct LibraryCall {
  const char* name;
  Code code;
};

// A model marks with this what the C library leaves as it was when destroyed.
inline constexpr int kDestroyedMark = 0x7EAD'10CC;

// Returns whether a word has that mark, or what the heap fills new memory with.
constexpr bool IsDeadWord(unsigned word) {
  return word == kDestroyedMark || word == 0x01010101U * Heap::kFiller;
}

// Says whether a wait may return for no reason.
enum class Waking : uint8_t { kWhenNotified, kAtAnyTime };

// Use it as `if (const ModelledCall call(...); call)`.
class ModelledCall : public InRuntime {
 public:
  explicit ModelledCall(LibraryCall call) : call_(call) {}

  // Returns whether the caller is under the controlled scheduler, and its
  // schedule is not from before the newer models.
  static bool IsExtended() {
    return current_runtime != nullptr && current_runtime->sources().extended;
  }
  // Returns whether a misuse is reported. Where frees are not seen, the engine
  // may forget who holds a lock.
  bool checks() const {
    return (*this)->sources().extended && (*this)->sources().library;
  }

  Code code() const { return call_.code; }

  Event Make(EventKind kind, const volatile void* object,
             Switching switching = Switching::kIfShared) const {
    Event event(kind, const_cast<const void*>(object), 0, call_.code);
    event.text = call_.name;
    event.switching =
        (*this)->sources().library ? switching : Switching::kIfBlocked;
    return event;
  }

  // Lets other threads run, and does nothing else. The last step before a wait
  // is to be kAlways: a notification that comes just before it is lost, even if
  // the step's own object is private.
  void Step(EventKind kind, const volatile void* object,
            Switching switching = Switching::kIfShared) const {
    Event event = Make(kind, object, switching);
    // The kernel may be given an address that is no longer the object's.
    event.checks_stack = kind == EventKind::kUnlock && checks();
    (*this)->Perform(event);
  }

  // This is the last step before a wait for `awaited`.
  void UnlockBeforeWait(const volatile void* lock,
                        const volatile void* awaited) const {
    Event event = Make(EventKind::kUnlock, lock, Switching::kAlways);
    event.checks_stack = checks();
    event.awaited = const_cast<const void*>(awaited);
    (*this)->Perform(event);
  }

  // Returns the value that the kernel finds in a word, just before a wait on
  // it.
  int Look(const int* word) const {
    Event event = Make(EventKind::kKernelRead, word, Switching::kAlways);
    if ((*this)->commuting()) event.size = sizeof(int);
    (*this)->Perform(event);
    return event.size != 0 ? static_cast<int>(event.read) : *word;
  }

  // Lock and Wait return false if the deadline came first.
  bool Lock(const volatile void* lock, LockMode mode, int64_t deadline) const {
    const bool waits = deadline == kNever || mode == LockMode::kRecursive;
    Event event = Make(waits ? EventKind::kLock : EventKind::kTryLock, lock);
    event.mode = mode;
    event.checks_stack = checks();
    event.deadline = deadline;
    if (mode == LockMode::kRecursive) event.switching = Switching::kIfBlocked;
    (*this)->Perform(event);
    return !event.failed;
  }
  bool Wait(const volatile void* object, int64_t deadline,
            Waking waking = Waking::kWhenNotified) const {
    Event event = Make(EventKind::kWait, object);
    event.checks_stack = checks();
    event.spurious_outcomes = waking == Waking::kAtAnyTime ? 1 : 0;
    event.deadline = deadline;
    (*this)->Perform(event);
    return !event.failed;
  }

  // Wakes up to `most` waiters, and orders nothing.
  void Notify(const volatile void* object, int most,
              Switching switching = Switching::kIfShared) const {
    Event event = Make(EventKind::kNotify, object, switching);
    event.checks_stack = checks();
    event.order = std::memory_order_relaxed;
    event.count = most;
    (*this)->Perform(event);
  }

  // Stores a result in the caller's memory, after the call has synchronized.
  template <typename T>
  void Store(T* place, T value) const {
    if (place == nullptr) return;
    if ((*this)->sources().compiler && (*this)->sources().extended) {
      Event write(EventKind::kWrite, place, sizeof(T), call_.code);
      write.for_library = true;
      (*this)->Perform(write);
    }
    *place = value;
  }

  // Ends the execution as inconclusive, and does not return.
  void Refuse(const char* what = nullptr) const {
    Event event = Make(EventKind::kUnmodelled, nullptr);
    if (what != nullptr) event.text = what;
    (*this)->Perform(event);
  }

  // Ends the execution as a crash, if the rule is `broken`. Call it after the
  // step, at which a use of freed memory is reported as that.
  void MisuseIf(bool broken, const char* what) const {
    if (broken && checks()) [[unlikely]]
      Misuse(what);
  }
  // Ends the execution as a crash if some thread still uses the object.
  void Destroy(const volatile void* object) const {
    if (checks()) Step(EventKind::kDestroy, object);
  }

  int64_t DeadlineIn(int64_t nanoseconds) const {
    int64_t deadline = 0;
    return nanoseconds == kNever || __builtin_add_overflow(
                                        (*this)->Now(), nanoseconds, &deadline)
               ? kNever
               : deadline;
  }

 private:
  [[gnu::noinline, gnu::cold]] void Misuse(const char* what) const {
    Event event = Make(EventKind::kMisuse, nullptr);
    event.text = what;
    (*this)->Perform(event);
  }

  const LibraryCall call_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_INTERPOSED_CALLS_H_

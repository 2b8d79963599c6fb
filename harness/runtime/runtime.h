// Under the controlled scheduler, the code under test calls this in place of
// the processor, the allocator and the kernel. engine/ implements it.
//
// Thread safety: one thread runs at a time. Perform may run other threads
// first, and any call may end the execution and never return.

#ifndef LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_
#define LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "harness/platform/allocation_sites.h"
#include "harness/runtime/event.h"

namespace linstress {

class Runtime {
 public:
  // Says which sources of events are in use. The sync policy always is.
  struct Sources {
    // The compiler's hooks make events, and malloc uses the modelled heap.
    bool compiler;
    // Other threads may run before a call of the C library that does not block.
    bool library;
    // Events also come from assembly, from inside libraries and from the ends
    // of objects' lives. It is off for a schedule that was stored without them.
    bool extended = true;
    // A volatile access is an atomic one.
    bool volatiles = false;
    // The execution has a process to itself, which it ends by exit().
    bool process = false;
  };

  // These are called so often that they are not virtual. The engine
  // defines them.
  void Perform(Event& event);
  // Returns true, and counts it, if the caller may make an atomic access of
  // live memory with no event. It may when nothing could run beside it or look
  // at it.
  bool SkipsAtomicEvent();
  // These two do the same for an exclusive lock, which they take or let go of.
  bool SkipsLockEvent(const void* lock);
  bool SkipsUnlockEvent(const void* lock);
  // Performs an atomic access of the compiler's, with no event if it may.
  void PerformAtomic(Event& event);
  // The next three need no InRuntime. This one is for the compiler's hooks.
  void PerformPlain(const void* address, size_t size, bool writes, Code code);
  // The running thread enters or leaves an instrumented function. `function` is
  // an address in it.
  void Enter(Code function, Code caller);
  void Leave();
  // The caller has made the access of its last event. Any other event says that
  // too.
  void FinishNativeAccess();

  // Returns memory from the modelled heap, which is not always zero unless it
  // is to be `zeroed`.
  virtual void* Allocate(size_t size, size_t alignment, bool zeroed,
                         CallSite site) = 0;
  // Reads the virtual clock, which moves with each reading.
  virtual int64_t Now() = 0;
  // Sets random bits that a replay gets too. Returns false if the caller is to
  // ask the system.
  virtual bool DrawEntropy(uint64_t& bits) = 0;
  // Returns a number below `count`, which becomes part of the schedule.
  virtual uint32_t Choose(uint32_t count) = 0;
  // Ends an execution that has its own process, and does not return.
  virtual void Exit(int status) = 0;

  // Returns how the running thread holds the lock, if it does.
  virtual std::optional<LockMode> HoldOn(const void* lock) const = 0;
  // Returns the running thread's number, which is the same in every process.
  virtual int thread() const = 0;

  // If steps are to commute, this takes one that conflicts with each other use
  // of the object. `name` is that of the library's function.
  virtual void OrderUsesOf(const void* object, const char* name, Code code) = 0;
  // Returns whether steps are to commute, and one has used the lock.
  virtual bool HasOrderedUses(const void* lock) = 0;

  const Sources& sources() const { return sources_; }
  // See Setting::commuting_steps.
  bool commuting() const { return commuting_; }

  // Counts a plain access, and returns whether it needs an event. Most do not,
  // because no detector is looking.
  bool CountPlainAccess() { return ++plain_accesses_ >= plain_events_from_; }
  uint64_t plain_accesses() const { return plain_accesses_; }

  // A change is a sign of progress in a body that has no calls. A write to the
  // thread's own stack is none, since a loop that only waits makes those too.
  [[gnu::always_inline]] void CountWrite(const void* address) {
    constexpr uintptr_t kOwnStack = uintptr_t{16} << 20;
    char here;
    changes_ += reinterpret_cast<uintptr_t>(address) -
                            reinterpret_cast<uintptr_t>(&here) >
                        kOwnStack
                    ? 1
                    : 0;
  }
  uint64_t changes() const { return changes_; }

 protected:
  explicit Runtime(Sources sources) : sources_(sources) {}
  ~Runtime() = default;

  void set_commuting(bool commuting) { commuting_ = commuting; }
  void CountChange() { ++changes_; }
  void set_plain_accesses(uint64_t count) { plain_accesses_ = count; }
  void SkipPlainEventsUntil(uint64_t count) { plain_events_from_ = count; }

 private:
  const Sources sources_;
  bool commuting_ = false;
  uint64_t plain_accesses_ = 0;
  uint64_t changes_ = 0;
  uint64_t plain_events_from_ = 0;
};

// The readings of the clock are ordered as uses of this.
inline constexpr char kClockGhost = 0;

// The running thread is about to change its signal mask.
void BeforeSignalMaskChanges();

// It is set only while the target's own code runs on this thread.
extern constinit thread_local Runtime* current_runtime
    __attribute__((tls_model("initial-exec")));

// Leaves the target's code until the end of the scope. The harness allocates
// and locks too, and the linker may have given it an instrumented copy of some
// inline function.
class InRuntime {
 public:
  InRuntime() : runtime_(current_runtime) { current_runtime = nullptr; }
  InRuntime(const InRuntime&) = delete;
  InRuntime& operator=(const InRuntime&) = delete;
  ~InRuntime() { current_runtime = runtime_; }

  // Returns whether the caller is under the controlled scheduler.
  explicit operator bool() const { return runtime_ != nullptr; }
  Runtime* operator->() const { return runtime_; }

  // Performs an event that has no operands and no result.
  void Perform(EventKind kind, const void* object, size_t size = 0,
               Code code = nullptr) const {
    Event event(kind, object, size, code);
    runtime_->Perform(event);
  }

  // Ends the execution as a crash, and does not return.
  void Crash(const char* text) const {
    Event event(EventKind::kCrash, nullptr, 0, nullptr);
    event.text = text;
    runtime_->Perform(event);
  }

 private:
  Runtime* const runtime_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_RUNTIME_H_

// A detector watches the events of an execution, and may end it by calling
// Execution::Abort. Each hook runs on the thread that made the event.

#ifndef LINSTRESS_HARNESS_ENGINE_DETECTOR_H_
#define LINSTRESS_HARNESS_ENGINE_DETECTOR_H_

#include <cstdint>

#include "harness/runtime/event.h"

namespace linstress {

// The ways in which the threads may be failing to make progress.
enum class Stall : uint8_t {
  // A thread is held back, because its loop waits for another thread.
  kSpin,
  // A thread is far into a loop that will run out.
  kLongLoop,
  // So many steps have had no return that the threads now take turns.
  kTakingTurns,
  // A free-form body has run for a while longer. This is only a sign of life.
  kStillRunning,
  // It may be a hang. This comes again and again, until the engine can tell.
  kOverdue,

  // The execution cannot go on after any of the rest.
  kDeadlock,
  // The threads keep coming back to the same memory, and nothing returns.
  kHang,
  // Nothing returns, but it may only be a very long loop.
  kTooManySteps,
  kTooManyPlainAccesses,
};

class Detector {
 public:
  // Most events are accesses, and most detectors need none of them.
  struct Interests {
    bool plain_accesses = false;
    // Atomic accesses, locks, waits and all else that can be a step.
    bool synchronization = false;
    // Annotations, frees, the starts of threads, calls of code that has no
    // instrumentation, and exchanges that may be weak.
    bool notices = false;
    // The memory model is to keep happens-before.
    bool happens_before = false;
  };

  // A plain read and a write that nothing orders. `address` is the first byte
  // that they share.
  struct RacingRead {
    Code read;
    uint32_t read_stack;
    Code write;
    const void* address;
  };

  virtual ~Detector() = default;

  // An execution is about to begin.
  virtual Interests OnStart() { return {}; }

  // These two follow its interests. While every other thread has been joined
  // there is nothing to race with, and the engine may leave them out.
  // The first is cold so that the compiler can guess its one override.
  [[gnu::cold]] virtual void OnPlainAccess(const Event& /*event*/) {}
  virtual void OnEvent(const Event& /*event*/) {}

  // This follows its interests too, and comes before the event happens.
  virtual void OnNotice(const Event& /*event*/) {}

  // One that wants plain accesses hears that the body has run to its end.
  virtual void OnEnd() {}

  // Every detector hears of the rest.

  // The event is a crash, a call that is not modelled, or a free of what is not
  // a block in use.
  virtual void OnFault(const Event& /*event*/) {}
  // The event's object has been freed or destroyed, or lies just outside a
  // block.
  virtual void OnDanglingAccess(const Event& /*event*/) {}
  // `event` is the running thread's, or null.
  virtual void OnStall(Stall /*stall*/, const Event* /*event*/) {}
  // Returns false if a load that read an older store could be a false alarm.
  virtual bool AllowsStaleRead(const Event& /*event*/) { return true; }
  // Returns true if it could be a false alarm to report the race.
  virtual bool ExcusesRace(const RacingRead& /*race*/) { return false; }
};

// An observer sees each synchronization event while it is attached, whatever
// fast paths there are, and before any detector does.
class EventObserver {
 public:
  virtual ~EventObserver() = default;

  virtual void OnEvent(const Event& /*event*/) {}
};

class StepObserver : public EventObserver {
 public:
  // The event's step has come, and it has not been performed.
  virtual void BeforeStep(const Event& event) = 0;
  // A free-form body asked for a number below `count`.
  virtual void OnChoice(uint32_t /*count*/, uint32_t /*chosen*/) {}
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_DETECTOR_H_

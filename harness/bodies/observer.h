// What can be learnt from an execution under the controlled scheduler.

#ifndef LINSTRESS_HARNESS_BODIES_OBSERVER_H_
#define LINSTRESS_HARNESS_BODIES_OBSERVER_H_

#include <string>
#include <vector>

#include "harness/platform/code.h"
#include "linstress/internal/scheduler.h"
#include "linstress/target.h"

namespace linstress {

// Where a thread was, at a moment that explains a finding.
struct Scene {
  int thread;
  // The last step before it.
  size_t step;
  // "reads", "frees", "waits".
  std::string what;
  // Innermost first.
  std::vector<Code> stack;
  // Set if the trace is to have a row for it.
  const void* address = nullptr;
};

// Unless an observer explains it, its summary may lack the names of sites, and
// it has no scenes.
struct Finding {
  FailureKind kind;
  std::string summary;
  // For kInvariant.
  std::string claim = {};
  std::vector<Scene> scenes = {};
  // For kDeadlock: a worker waits to be notified, not for a lock.
  bool awaits_wake_up = false;
  // It is no failure: the summary says why the execution could not go on.
  bool refusal = false;
};

// Sees an execution from the end of its set-up, or from when the structure
// starts a thread.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual bool explains() const { return false; }
  virtual void OnStart(Instance& /*instance*/) {}
  virtual void OnCall(int /*thread*/, const Operation& /*op*/) {}
  virtual void BeforeAccess(int /*thread*/,
                            const internal::Access& /*access*/) {}
  // The access that comes next read a store from before that of this step.
  virtual void OnStaleRead(size_t /*missed_step*/) {}
  virtual void OnAccess(int /*thread*/, const internal::Access& /*access*/,
                        internal::AccessValue /*value*/) {}
  virtual void OnReturn(int /*thread*/, const Operation& /*op*/) {}
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OBSERVER_H_

// What can be learnt from an execution under the controlled scheduler.

#ifndef LINSTRESS_HARNESS_EXPLORE_OBSERVER_H_
#define LINSTRESS_HARNESS_EXPLORE_OBSERVER_H_

#include <string>

#include "linstress/internal/scheduler.h"
#include "linstress/target.h"

namespace linstress {

struct Finding {
  FailureKind kind;
  std::string summary;
  // For kInvariant.
  std::string claim = {};
};

// Sees an execution from the end of its set-up.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void OnStart(Instance& /*instance*/) {}
  virtual void OnCall(int /*thread*/, const Operation& /*op*/) {}
  virtual void BeforeAccess(int /*thread*/,
                            const internal::Access& /*access*/) {}
  virtual void OnAccess(int /*thread*/, const internal::Access& /*access*/,
                        internal::AccessValue /*value*/) {}
  virtual void OnReturn(int /*thread*/, const Operation& /*op*/) {}
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_OBSERVER_H_

// What a built-in target can add to its exploration, from knowing its own
// structure. Each part is optional.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PARTS_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PARTS_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "checker/report/html.h"
#include "harness/bodies/operations/executor.h"
#include "harness/bodies/operations/starting_states.h"
#include "linstress/explore.h"

namespace linstress {

// Checks claims about the structure's state, at every step.
class Monitor : public Observer {
 public:
  using Wanted = std::function<bool(const std::string& claim)>;

  // All are checked until this is called.
  virtual void SelectClaims(const Wanted& wanted) = 0;
  // Before each program's executions. False if it is too large to follow.
  virtual bool SetProgram(const Program& program) = 0;
  // After each execution: the first claim that was false.
  virtual std::optional<Finding> TakeFinding() = 0;
  // The execution grew too large to follow to its end.
  virtual bool lost() const = 0;
};

// Names what the trace of one execution shows.
class Narrator : public Observer {
 public:
  // A line on the state before the first step.
  virtual std::string Start() const = 0;
  // Of a word that is accessed, and of a pointer that is read or written.
  virtual std::string PlaceName(const void* address) = 0;
  virtual std::string PointerName(const void* pointer) = 0;
  // On the operation that `thread` has just returned from.
  virtual std::string ResultNote(int /*thread*/) const { return ""; }
  // The state now, as JSON for the drawing.
  virtual std::string Picture() const { return "null"; }
};

// As it stands, this is what a target with no parts gets.
class TargetParts {
 public:
  virtual ~TargetParts() = default;

  // Unset if there is no monitor.
  virtual std::optional<Invariants> usual_invariants() const {
    return std::nullopt;
  }
  // Whether the monitor can follow `fixed`, or if that is null, every program
  // within the bounds.
  virtual absl::Status MonitorFits(const ProgramBounds& /*bounds*/,
                                   const Program* /*fixed*/) const {
    return absl::OkStatus();
  }
  virtual std::unique_ptr<Monitor> MakeMonitor(
      const Executor& /*executor*/, Invariants /*invariants*/) const {
    return nullptr;
  }

  virtual std::unique_ptr<Narrator> MakeNarrator(const Executor& executor,
                                                 const Program& program) const;
  virtual Drawing drawing() const { return {}; }

  // Nothing if there are too many.
  virtual std::optional<StartingStates> MakeStartingStates(const Target& target,
                                                           int keys) const {
    return UsualStartingStates(target, keys);
  }
};

const TargetParts& PartsOf(const Target& target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PARTS_H_

// An execution that can be run again: its program and its every choice.

#ifndef LINSTRESS_HARNESS_FAILURE_RECORDING_H_
#define LINSTRESS_HARNESS_FAILURE_RECORDING_H_

#include <cstdint>
#include <string>
#include <vector>

#include "checker/report/html.h"
#include "harness/failure/edit.h"
#include "harness/failure/schedule.h"
#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

// In the order of the enumerators.
std::vector<std::string> InvariantsNames();
std::vector<std::string> StrategyNames();
std::vector<std::string> MemoryModelNames();
inline std::string Name(MemoryModel memory) {
  return MemoryModelNames()[static_cast<size_t>(memory)];
}

// What an execution depends on besides its target, program and choices.
struct Conditions {
  Invariants invariants = Invariants::kOff;
  Scenario::Maintenance maintenance = Scenario::Maintenance::kChaos;
  // Only TestSync's accesses are steps, as in versions 1 and 2 of a schedule.
  bool policy_only = false;
  bool races = true;
  std::vector<std::string> suppressions = {};
  // Whether a search may try stale reads. A schedule has its own.
  MemoryModel memory = MemoryModel::kWeak;
  // Not stored: changes to the target, and whether its points are listed.
  std::vector<Edit> edits = {};
  bool lists_points = false;
};

// Executions of one program, which leave something behind that a later one
// needs.
struct Prelude {
  ProgramText program;
  std::vector<Schedule> schedules;
};

struct Recording {
  // kSc if it has no stale read, nor have its preludes.
  MemoryModel NeededMemory() const;
  // Whether stronger orders might remove it.
  bool DependsOnOrders() const {
    return kind == FailureKind::kDataRace ||
           NeededMemory() == MemoryModel::kWeak;
  }

  ProgramText program;
  Schedule schedule;
  // Where each step was, to tell whether changed code still fits.
  std::vector<std::string> sites;
  Conditions conditions;
  // To run first, in the same process.
  std::vector<Prelude> preludes;

  FailureKind kind = FailureKind::kNonLinearizable;
  std::string summary;
  // For kInvariant: the one claim that is checked.
  std::string claim;
  // Found by search after a failure on real threads, not recorded from it.
  bool pinned = false;
  // For a race or a stale read: the orders whose change removes it, if any.
  std::vector<Edit> strengthen;
  // Lines on that, and on whether it needs weak memory.
  std::string advice;

  // For people, and not stored: the trace as a table, and as the report's JSON;
  // and where the threads were.
  std::string table;
  std::string frames;
  std::string stacks;
  Drawing drawing;
};

Json ToJson(const Recording& recording);
absl::StatusOr<Recording> RecordingFromJson(const Json& json);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_RECORDING_H_

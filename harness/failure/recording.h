// An execution that can be run again: its program and its every choice.

#ifndef LINSTRESS_HARNESS_FAILURE_RECORDING_H_
#define LINSTRESS_HARNESS_FAILURE_RECORDING_H_

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "checker/report/html.h"
#include "harness/engine/choice_log.h"
#include "harness/engine/semantics.h"
#include "harness/engine/thread_ids.h"
#include "harness/failure/edit.h"
#include "harness/failure/source_lines.h"
#include "harness/failure/symptom.h"
#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

// These return names in the order of the enumerators.
std::vector<std::string> InvariantsNames();
std::vector<std::string> StrategyNames();
std::vector<std::string> MemoryModelNames();
std::vector<std::string> VolatileNames();
std::vector<std::string> TimeoutsNames();
std::vector<std::string> LeaksNames();
inline std::string Name(MemoryModel memory) {
  return MemoryModelNames()[static_cast<size_t>(memory)];
}

// A process warms up, runs its tests, and then tears its threads down.
enum class Phase : uint8_t { kWarmUp, kTest, kTearDown };

// Returns whether a failure with this symptom counts.
using FailureFilter = std::function<bool(const Symptom& symptom)>;

// An execution depends on these, besides its target, body and choices.
struct Conditions {
  Invariants invariants = Invariants::kOff;
  Scenario::Maintenance maintenance = Scenario::Maintenance::kChaos;
  // Only TestSync's accesses are steps, even in instrumented code.
  bool policy_only = false;
  // See Runtime::Sources.
  bool extended = true;
  Semantics semantics = {};
  bool races = true;
  std::vector<std::string> suppressions = {};
  // This says whether a search may try stale reads. A log has its own setting.
  MemoryModel memory = MemoryModel::kWeak;
  // It is false for a failure in the warm-up itself.
  bool warms_up = true;
  // The execution is its process's first, and its threads end after it.
  bool whole_life = false;
  // It is false if a search for another failure left LockFree unchecked.
  bool checks_lock_free = true;
  // The rest are not stored.
  // Each execution after the warm-ups has a process of its own.
  bool isolates = false;
  std::vector<Edit> edits = {};
  bool lists_edit_sites = false;
  // If this is set, an execution whose failure it rejects passes.
  FailureFilter wanted = nullptr;
};

// These executions of one body leave something behind that a later one needs.
struct Prelude {
  ProgramText program;
  std::vector<ChoiceLog> schedules;
};

struct Recording {
  // Returns kSc if neither it nor its preludes have a stale read.
  MemoryModel NeededMemory() const;
  // Returns whether it or its preludes have new memory that is not zero.
  bool FillsMemory() const;
  // Returns whether stronger orders might remove the failure.
  bool DependsOnOrders() const {
    return kind == FailureKind::kDataRace ||
           NeededMemory() == MemoryModel::kWeak;
  }

  ProgramText program;
  // It is of the tear-down, which runs in place of the program.
  bool tears_down = false;
  ChoiceLog schedule;
  // The site of each step shows whether changed code still fits.
  std::vector<std::string> sites;
  Conditions conditions;
  // These run first, in the same process.
  std::vector<Prelude> preludes;

  FailureKind kind = FailureKind::kNonLinearizable;
  std::string summary;
  // For kInvariant, this is the one claim that is checked.
  std::string claim;
  // A search found it after a failure on real threads.
  bool pinned = false;
  // For a race or a stale read, these changes of order remove it.
  std::vector<Edit> strengthen;
  // These lines give that fix, and say whether it needs weak memory.
  std::string advice;

  // The rest are not stored. This one is as in Finding.
  bool closed_cycle = false;
  // The trace is a table for people, and frames of JSON for the report.
  std::string table;
  std::string frames;
  std::string stacks;
  std::vector<SourceLine> lines;
  Drawing drawing;
};

// Adds a field for each of them to a schedule or a result.
void WriteSemantics(const Semantics& semantics, Json& json);

Json ToJson(const Recording& recording);
absl::StatusOr<Recording> RecordingFromJson(const Json& stored);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_RECORDING_H_

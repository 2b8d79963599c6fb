// An execution that can be run again: its program and its every choice.

#ifndef LINSTRESS_HARNESS_FAILURE_RECORDING_H_
#define LINSTRESS_HARNESS_FAILURE_RECORDING_H_

#include <cstdint>
#include <string>
#include <vector>

#include "checker/report/html.h"
#include "harness/failure/schedule.h"
#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

// In the order of the enumerators.
std::vector<std::string> InvariantsNames();
std::vector<std::string> StrategyNames();

inline constexpr const char* kPinnedNote =
    "This schedule was found by search: it has the same kind of failure, and "
    "is "
    "not a recording of the real threads.";

// What an execution depends on besides its target, program and choices.
struct Conditions {
  Invariants invariants = Invariants::kOff;
  Scenario::Maintenance maintenance = Scenario::Maintenance::kChaos;
};

struct Recording {
  ProgramText program;
  Schedule schedule;
  // Where each step was, to tell whether changed code still fits.
  std::vector<std::string> sites;
  Conditions conditions;

  FailureKind kind = FailureKind::kNonLinearizable;
  std::string summary;
  // For kInvariant: the one claim that is checked.
  std::string claim;
  // Found by search after a failure on real threads, not recorded from it.
  bool pinned = false;

  // For people, and not stored: the trace as a table, and as the report's JSON.
  std::string table;
  std::string frames;
  Drawing drawing;
};

Json ToJson(const Recording& recording);
absl::StatusOr<Recording> RecordingFromJson(const Json& json);

// The table, and what a pinned schedule is and is not.
std::string FormatPinned(const Recording& recording);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_RECORDING_H_

// What a run or an exploration found.

#ifndef LINSTRESS_HARNESS_FAILURE_FAILURE_H_
#define LINSTRESS_HARNESS_FAILURE_FAILURE_H_

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "harness/failure/recording.h"
#include "harness/workload/round_plan.h"
#include "linstress/check.h"
#include "linstress/target.h"

namespace linstress {

// A search that keeps going stops at this many different failures.
inline constexpr size_t kMostFailuresReported = 12;
// In a bundle, this folder has the bundles of its failure's `others`.
inline constexpr const char* kOthersFolder = "more";

struct Failure {
  FailureKind kind = FailureKind::kNonLinearizable;
  // A sentence.
  std::string summary;
  // Each operation's line is where WriteHistory puts it.
  History history;
  std::optional<Witness> witness = {};
  // For a crash, a deadlock or a hang on real threads: where each thread was.
  std::string stacks = {};
  // On real threads.
  std::optional<uint64_t> round = {};
  // How rare it is there: the rounds that were run for it, that one included.
  uint64_t rounds_taken = 0;
  // The execution that failed, or for real threads one pinned afterwards.
  std::optional<Recording> recording = {};
  // The round's own, if the scenario varies.
  std::optional<Scenario> scenario = {};
  // Sentences on the weaker declarations, or the flags, that might allow it.
  std::vector<std::string> hints = {};
  // A run on real threads sets this to what the round set out to call.
  std::optional<RoundPlan> plan = {};
  // Unless it is the failure that a result is about, these sentences say that
  // it is another, and how it was found.
  std::string label = {};
  // The search for a schedule to pin came upon these, which have other causes.
  std::vector<Failure> others = {};
  // This is its bundle, if one was written.
  std::filesystem::path folder = {};
  // A function or a whole program printed this as it failed.
  std::string output = {};
  // These are the innermost lines of `stacks`.
  std::vector<SourceLine> lines = {};
};

// Returns the lines that explain the failure, the most telling first.
inline const std::vector<SourceLine>& LinesOf(const Failure& failure) {
  return failure.lines.empty() && failure.recording ? failure.recording->lines
                                                    : failure.lines;
}

struct Result {
  void Fail(Failure found) {
    verdict = Verdict::kViolation;
    failure = std::move(found);
    reason.clear();
  }
  void GiveUp(std::string why) {
    verdict = Verdict::kInconclusive;
    reason = std::move(why);
  }

  // Each is kept once.
  void Warn(const std::string& warning) {
    if (std::count(warnings.begin(), warnings.end(), warning) == 0)
      warnings.push_back(warning);
  }

  Verdict verdict = Verdict::kPass;
  // For kInconclusive.
  std::string reason;
  uint64_t operations = 0;
  double seconds = 0;
  std::optional<Failure> failure;
  // Each of these has another cause than `failure` and the rest. For those that
  // pinning adds, see FurtherFailures in cause.h.
  std::vector<Failure> more_failures;
  std::vector<std::string> warnings;
};

// Checks the history, and sets the witness and the summary. Fails if the
// history is not a violation after all.
absl::Status AddWitness(Failure& failure, CheckOptions options = {});

// The label, the witness, the hints, the stacks, the schedule and the other
// failures: whichever there are.
std::string FormatFailure(const Failure& failure);

// For a failure with a pinned schedule: what that is and is not; and the same
// with its table.
std::string PinnedNote(const Failure& failure);
std::string FormatPinned(const Failure& failure);
// Returns a few lines for each of its `others`. They leave out the traces and
// the fixes, which a reader could take for the failure's own.
std::string FormatOthers(const Failure& failure);

const char* Name(Verdict verdict);

// In the order of FailureKind.
const std::vector<std::string>& FailureKindNames();
inline const std::string& Name(FailureKind kind) {
  return FailureKindNames()[static_cast<size_t>(kind)];
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_FAILURE_H_

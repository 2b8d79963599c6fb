// Explores a target: many small programs, each under many schedules.

#ifndef LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_
#define LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/failure/failure.h"
#include "harness/workload/job.h"
#include "linstress/explore.h"

namespace linstress {

struct ExploreJob : Job {
  explicit ExploreJob(Job job) : Job(std::move(job)) {}

  // This limit, or the duration, ends it.
  uint64_t max_schedules = UINT64_MAX;
  ExploreStrategy strategy = ExploreStrategy::kMixed;
  MemoryModel memory = MemoryModel::kWeak;
  bool races = true;
  std::vector<std::string> suppressions;
  // Unset, the target's parts decide.
  std::optional<Invariants> invariants;
  // 0 is one for each processor.
  int processes = 0;

  // Makes programs like these operations.
  std::vector<Operation> guide;
  // Passes over failures of other kinds.
  std::optional<FailureKind> only_kind;
  // Passes even if some kind of operation made no access.
  bool allow_unseen = false;
  // Changes to the target, and whether the result is to list its points.
  std::vector<Edit> edits;
  bool lists_points = false;
  // Whether a failure is shrunk, and orders that would fix it are searched for.
  bool explain = true;
  std::function<void(uint64_t schedules)> progress;
};

struct ExploreResult : Result {
  Invariants invariants = Invariants::kOff;
  // Whether any of its code was.
  bool instrumented = false;
  // Whether it used any order but seq_cst.
  bool weak_orders = false;
  // On a failure, those up to it: the same whatever the number of processes.
  uint64_t schedules = 0;
  uint64_t programs = 0;
  // For the exhaustive strategy: what it covered, or was to.
  std::string space;
  // The kinds of operation that made no access that the scheduler sees.
  std::vector<std::string> unseen;
  // Those that were reached among other threads.
  std::vector<Point> points;
  // With Invariants::kAsPrinted, one more failure for each other false claim.
  std::vector<Failure> more_failures;
};

// The failure reported is that of the first program that has one, so a seed
// gives the same result in every process.
absl::StatusOr<ExploreResult> RunExplore(const ExploreJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_

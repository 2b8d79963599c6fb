// Explores a target: many small programs, each under many schedules.

#ifndef LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_
#define LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/explore/coverage.h"
#include "harness/failure/failure.h"
#include "harness/workload/job.h"
#include "linstress/explore.h"

namespace linstress {

struct ExploreJob : Job {
  explicit ExploreJob(Job job) : Job(std::move(job)) {}

  // This limit ends it, or else the duration does.
  uint64_t max_schedules = UINT64_MAX;
  ExploreStrategy strategy = ExploreStrategy::kMixed;
  MemoryModel memory = MemoryModel::kWeak;
  Semantics semantics;
  bool races = true;
  std::vector<std::string> suppressions;
  // If this is unset, the target's parts decide.
  std::optional<Invariants> invariants;
  // 0 gives one for each processor.
  int processes = 0;

  // Programs are to be like these operations.
  std::vector<Operation> guide;
  // If this is set, the failures that it rejects are passed over.
  FailureFilter wanted;
  // It goes on to its limits, and reports each different failure.
  bool keep_going = false;
  // After a race or a failure that needs a stale read, it looks for this long
  // for a failure that needs neither. `max_schedules` bounds that too. With
  // `keep_going`, zero takes a share of the duration.
  absl::Duration second_look = absl::ZeroDuration();
  // It may pass even if some kind of operation made no access.
  bool allow_unseen = false;
  // A free-form body is first run once, in case it starts no thread.
  bool takes_first_look = true;
  // These change the target as it runs.
  std::vector<Edit> edits;
  bool lists_edit_sites = false;
  // A failure is shrunk, and orders that would fix it are searched for.
  bool explain = true;
  // Without this, `explain` only shrinks.
  bool advises = true;
  std::function<void(uint64_t schedules)> progress;
};

struct ExploreResult : Result {
  Invariants invariants = Invariants::kOff;
  // Some instrumented code ran.
  bool instrumented = false;
  // The target used an order weaker than seq_cst.
  bool weak_orders = false;
  // On a failure these count up to it, whatever the number of processes.
  uint64_t schedules = 0;
  uint64_t programs = 0;
  // This says what the exhaustive strategy covered, or was to.
  std::string space;
  // This is set for a free-form body that was sampled.
  std::optional<Coverage> coverage;
  // It started no thread, and made no choice.
  bool sequential = false;
  // It did so, but it forked.
  bool forked = false;
  // These kinds of operation made no access that the scheduler sees.
  std::vector<std::string> unseen;
  // These were reached while there were other threads.
  std::vector<EditSite> edit_sites;
  // The job's filter rejected this many failures.
  uint64_t passed_over = 0;
};

// The failure reported is that of the first program that has one, so a seed
// gives the same result in every process. With Invariants::kAsPrinted, each
// other false claim is in `more_failures`.
absl::StatusOr<ExploreResult> RunExplore(const ExploreJob& job);

// Returns what each execution of the job depends on, with no invariants.
Conditions ConditionsOf(const ExploreJob& job);

// Warns if the time ran out on a sampled search that had hardly begun.
void WarnIfBrief(const ExploreJob& job, ExploreResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_EXPLORER_H_

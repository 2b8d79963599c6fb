// Stresses a target on real threads, in a child process, and says what came of
// it.

#ifndef LINSTRESS_HARNESS_STRESS_RUNNER_H_
#define LINSTRESS_HARNESS_STRESS_RUNNER_H_

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <string>

#include "harness/failure/failure.h"
#include "harness/stress/shared_log.h"
#include "harness/workload/job.h"
#include "linstress/check.h"

namespace linstress {

struct StressJob : Job {
  explicit StressJob(Job job) : Job(std::move(job)) {}

  // The first of these limits, or the duration, ends the run.
  uint64_t max_rounds = UINT64_MAX;
  double max_processor_seconds = std::numeric_limits<double>::infinity();
  // Is asked now and then, with the whole rounds so far.
  std::function<bool(uint64_t rounds)> enough;
  // A round's number and the seed fix its operations and pauses.
  uint64_t first_round = 0;
  bool repeat_round = false;
  // Whether to count contested pauses and pairs of sites.
  bool measure = false;
  // With `check.explain` off, a failure has only its kind.
  CheckOptions check;
  std::function<void(uint64_t rounds)> progress;
};

struct StressResult : Result {
  // Of the workers' operations, those during which another thread called or
  // returned.
  double OverlapShare() const;
  // Of those that were reached. It takes a job with `measure`.
  size_t UncontestedSites() const;
  // With one that ended before its check.
  uint64_t RoundsBegun() const {
    return totals.rounds +
           (failure && failure->kind != FailureKind::kNonLinearizable ? 1 : 0);
  }

  Totals totals = {};
  // Those that ended, and were not cut short by a limit.
  uint64_t whole_rounds = 0;
  Sizes last_round = {};
  SiteUse site_use = {};
  std::map<std::string, SiteCounts> sites;
  std::vector<std::pair<std::string, uint64_t>> counters;
};

// Those that the target declares, and those that were reached.
std::vector<std::string> KnownSites(
    const Target& target, const std::map<std::string, SiteCounts>& reached);

// An error is about the job or the machine, never the target.
absl::StatusOr<StressResult> RunStress(const StressJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_RUNNER_H_

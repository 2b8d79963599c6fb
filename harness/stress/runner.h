// The stress runner tests a target on real threads. The target runs in a child
// process, and the parent watches it and gives the verdict.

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
  // The runner calls this now and then with the number of complete rounds, and
  // stops if it returns true.
  std::function<bool(uint64_t rounds)> enough;
  // A round's number and the seed together fix its size and its operations.
  uint64_t first_round = 0;
  bool repeat_round = false;
  // If this is set, the run counts contested pauses and pairs of sites. A
  // profile with a budget always does, because it steers by them.
  bool measure = false;
  // This is what earlier runs of the target have learnt.
  Experience experience;
  // With `check.explain` off, a failure has only its kind.
  CheckOptions check;
  std::function<void(uint64_t rounds)> progress;
};

struct StressResult : Result {
  // Returns the share of the workers' operations during which another thread
  // called or returned.
  double OverlapShare() const;
  // Counts the sites that were reached but never contested. The job must have
  // set `measure`.
  size_t UncontestedSites() const;
  // Counts the rounds that were checked, and one that failed before its check.
  uint64_t RoundsBegun() const {
    return totals.rounds +
           (failure && failure->kind != FailureKind::kNonLinearizable ? 1 : 0);
  }

  Totals totals = {};
  // This counts the rounds that ended without being cut short by a limit.
  uint64_t whole_rounds = 0;
  // For a hang or a deadlock, this is the part of the processor time that went
  // by while the watchdog made sure of it.
  double stalled_seconds = 0;
  Sizes last_round = {};
  SiteUse site_use = {};
  // These two count this run alone.
  std::map<std::string, SiteCounts> sites;
  std::map<SitePair, uint64_t> pairs;
  std::vector<std::pair<std::string, uint64_t>> counters;
};

// Returns the sites that the target declares and the sites that were reached.
std::vector<std::string> KnownSites(
    const Target& target, const std::map<std::string, SiteCounts>& reached);

// Returns an error for a fault of the job or the machine. A fault of the target
// is a result.
absl::StatusOr<StressResult> RunStress(const StressJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_RUNNER_H_

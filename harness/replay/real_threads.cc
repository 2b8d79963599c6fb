#include "harness/replay/real_threads.h"

#include <algorithm>
#include <cmath>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/stress/runner.h"

namespace linstress {
namespace {

constexpr uint64_t kNeededFactor = 20;
// With no duration given it goes further, where that is quick.
constexpr uint64_t kWantedFactor = 40;
constexpr absl::Duration kShortestRun = absl::Seconds(2);
constexpr absl::Duration kLongestRun = absl::Minutes(1);
// To say how often it fails.
constexpr uint64_t kEnoughFailures = 20;
// The next run may be slower than this one.
constexpr double kTimeMargin = 2;

// By its operations, since the last round may have been cut short.
absl::StatusOr<absl::Duration> TimeFor(uint64_t rounds, const Job& job,
                                       const StressResult& run) {
  ASSIGN_OR_RETURN(const Workload workload,
                   Workload::Make(job.scenario, *job.target));
  const double ran =
      static_cast<double>(std::max<uint64_t>(1, run.totals.worker_operations)) /
      static_cast<double>(workload.operations_per_thread() *
                          workload.threads());
  return absl::Seconds(
      std::ceil(kTimeMargin * run.seconds * static_cast<double>(rounds) / ran));
}

}  // namespace

absl::Status ReplayOnRealThreads(const Bundle& bundle,
                                 const ReplayOptions& options,
                                 ReplayResult& result) {
  const uint64_t taken = std::clamp<uint64_t>(bundle.failure.rounds_taken, 1,
                                              UINT64_MAX / kWantedFactor);
  const Stopwatch stopwatch;
  StressJob job({options.target, bundle.scenario, bundle.seed});
  job.first_round = *bundle.failure.round;
  job.repeat_round = true;
  job.enough = [&](uint64_t rounds) {
    return !options.duration && stopwatch.Elapsed() >= kShortestRun &&
           (result.failure || rounds >= kWantedFactor * taken);
  };
  // One process for all the clean rounds, since a fault may come with its age.
  StressResult run;
  do {
    job.duration = options.duration.value_or(kLongestRun) - stopwatch.Elapsed();
    ASSIGN_OR_RETURN(run, RunStress(job));
    result.operations += run.operations;
    result.rounds += run.RoundsBegun();
    for (const std::string& warning : run.warnings) result.Warn(warning);
    if (!run.failure) break;
    ++result.failed_rounds;
    run.failure->rounds_taken = std::max(taken, result.rounds);
    if (!result.failure) result.Fail(*std::move(run.failure));
  } while (result.failed_rounds < kEnoughFailures && !Interrupted() &&
           stopwatch.Elapsed() < options.duration.value_or(kShortestRun));

  if (result.verdict != Verdict::kPass) return absl::OkStatus();
  result.needed_rounds = kNeededFactor * taken;
  if (run.verdict == Verdict::kInconclusive) {
    result.GiveUp(run.reason);
  } else if (run.whole_rounds < result.needed_rounds) {
    ASSIGN_OR_RETURN(result.needed_duration,
                     TimeFor(result.needed_rounds, job, run));
    result.GiveUp(absl::StrCat(
        "the failure first took ", Count(taken, "round"), ", so a pass needs ",
        WithCommas(result.needed_rounds), " clean ones, and only ",
        WithCommas(run.whole_rounds), " ran; --duration ",
        absl::FormatDuration(*result.needed_duration), " would do"));
  }
  return absl::OkStatus();
}

}  // namespace linstress

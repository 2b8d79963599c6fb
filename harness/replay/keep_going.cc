#include "harness/replay/keep_going.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/cause.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

void AddCounts(const StressResult& run, StressResult& all) {
  all.operations += run.operations;
  all.whole_rounds += run.whole_rounds;
  all.totals.rounds += run.totals.rounds;
  all.totals.operations += run.totals.operations;
  all.totals.worker_operations += run.totals.worker_operations;
  all.totals.overlapped += run.totals.overlapped;
  all.totals.check_seconds += run.totals.check_seconds;
  all.totals.processor_seconds += run.totals.processor_seconds;
  for (const auto& [site, counts] : run.sites) all.sites[site] += counts;
  for (const auto& [pair, count] : run.pairs) all.pairs[pair] += count;
  for (size_t i = 0; i < run.counters.size(); ++i)
    all.counters[i].second += run.counters[i].second;
}

bool IsReported(const Failure& failure, const Result& result) {
  const auto same = [&](const Failure& known) {
    return IsSameFault(failure, known);
  };
  return same(*result.failure) || std::any_of(result.more_failures.begin(),
                                              result.more_failures.end(), same);
}

// Keeps one of the wrong results whose schedules show one fault.
void MergeWrongResults(const Job& job, absl::Duration pin_for,
                       const Semantics& semantics, Result& result) {
  const auto is_wrong_result = [](const Failure& failure) {
    return failure.witness.has_value();
  };
  const auto pin = [&](Failure& failure) {
    if (!is_wrong_result(failure) || Interrupted()) return;
    Bundle bundle{job.target->name, job.scenario, job.seed, std::move(failure)};
    Pin(bundle, *job.target, pin_for, semantics).IgnoreError();
    failure = std::move(bundle.failure);
  };
  if (std::ranges::count_if(result.more_failures, is_wrong_result) <
      (is_wrong_result(*result.failure) ? 1 : 2))
    return;
  pin(*result.failure);
  for (Failure& failure : std::exchange(result.more_failures, {})) {
    pin(failure);
    if (!IsReported(failure, result))
      result.more_failures.push_back(std::move(failure));
  }
}

}  // namespace

absl::StatusOr<StressResult> RunStressPastFailures(const StressJob& job,
                                                   absl::Duration pin_for,
                                                   const Semantics& semantics) {
  const Stopwatch stopwatch;
  ASSIGN_OR_RETURN(StressResult result, RunStress(job));
  if (!result.failure) return result;
  uint64_t rounds = result.failure->round.value_or(0) + 1 - job.first_round;
  uint64_t rounds_taken = result.failure->rounds_taken;
  StressJob next = job;
  if (job.progress)
    next.progress = [&](uint64_t more) {
      job.progress(result.whole_rounds + more);
    };
  if (job.enough)
    next.enough = [&](uint64_t more) {
      return job.enough(result.whole_rounds + more);
    };
  while (!Interrupted() && rounds < job.max_rounds &&
         stopwatch.Elapsed() < job.duration &&
         result.totals.processor_seconds < job.max_processor_seconds) {
    if (result.more_failures.size() + 1 >= kMostFailuresReported) {
      result.Warn("the search for more failures stopped early, after " +
                  Count(kMostFailuresReported, "failure"));
      break;
    }
    next.first_round = job.first_round + rounds;
    if (job.max_rounds != UINT64_MAX) next.max_rounds = job.max_rounds - rounds;
    next.duration = job.duration - stopwatch.Elapsed();
    next.max_processor_seconds =
        job.max_processor_seconds - result.totals.processor_seconds;
    ASSIGN_OR_RETURN(StressResult run, RunStress(next));
    AddCounts(run, result);
    if (run.verdict == Verdict::kInconclusive && !Interrupted())
      result.Warn("the search for more failures stopped early: " + run.reason);
    if (!run.failure) break;
    Failure& failure = *run.failure;
    rounds += failure.round.value_or(next.first_round) + 1 - next.first_round;
    // The earlier runs did not meet it either, so it is that much rarer.
    failure.rounds_taken = rounds_taken += failure.rounds_taken;
    if (IsReported(failure, result)) continue;
    failure.label =
        "This is another failure. It was found by going on past those before "
        "it.";
    result.more_failures.push_back(std::move(failure));
  }
  result.seconds = stopwatch.seconds();
  if (pin_for > absl::ZeroDuration())
    MergeWrongResults(job, pin_for, semantics, result);
  return result;
}

}  // namespace linstress

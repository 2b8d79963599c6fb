#include "harness/tune/laboratory.h"

#include <algorithm>

#include "checker/util/status.h"

namespace linstress {
namespace {

// Sleeping costs no processor time, but a night is only so long.
constexpr double kWallTimePerProcessorTime = 4;

}  // namespace

Estimate Contender::Cost() const {
  std::vector<double> costs;
  costs.reserve(trials.size());
  for (const Trial& trial : trials) costs.push_back(trial.cost);
  return GeometricMean(costs);
}

size_t Contender::failures() const {
  return std::count_if(trials.begin(), trials.end(),
                       [](const Trial& trial) { return trial.failed; });
}

bool Contender::CoveredNothing() const {
  return !trials.empty() &&
         std::all_of(trials.begin(), trials.end(),
                     [](const Trial& trial) { return trial.empty; });
}

Estimate Contender::FailureRate() const {
  double seconds = 0;
  for (const Trial& trial : trials) seconds += trial.seconds;
  return Rate(failures(), seconds);
}

Estimate Contender::GainOver(const Contender& other) const {
  std::vector<double> ratios;
  for (size_t i = 0; i < std::min(trials.size(), other.trials.size()); ++i) {
    ratios.push_back(other.trials[i].cost / trials[i].cost);
  }
  return GeometricMean(ratios);
}

absl::StatusOr<StressResult> Laboratory::Run(uint64_t number,
                                             const Profile* profile,
                                             bool measure) {
  const Subject& subject = subjects_[number % subjects_.size()];
  StressJob job({subject.target, subject.scenario, SubSeed(seed_, number) >> 11,
                 absl::Seconds(kWallTimePerProcessorTime * limit_)});
  if (profile != nullptr) job.scenario.yield = *profile;

  if (subject.round) {
    std::tie(job.seed, job.first_round) = *subject.round;
    job.repeat_round = true;
  }
  job.max_processor_seconds = limit_;
  job.max_rounds = limit_rounds_;

  job.measure = measure;
  job.check.explain =
      objective_ == Objective::kCoverage && !subject.target->known_fault;
  ++trials_;
  if (progress_) progress_(trials_);
  ASSIGN_OR_RETURN(StressResult result, RunStress(job));
  uint64_t& rounds = rounds_[number % subjects_.size()];
  rounds += result.RoundsBegun();
  if (result.failure && job.check.explain) {
    result.failure->rounds_taken = rounds;
    surprise_ = {subject.target->name, job.scenario, job.seed,
                 *std::move(result.failure)};
  }
  return result;
}

absl::StatusOr<Survey> Laboratory::Measure(absl::Duration duration) {
  const Stopwatch stopwatch;
  Survey survey;
  for (size_t i = 0;
       !stopped() && (i < subjects_.size() || stopwatch.Elapsed() < duration);
       ++i) {
    ASSIGN_OR_RETURN(const StressResult result,
                     Run(next_number_++, nullptr, /*measure=*/true));
    for (const auto& [name, counts] : result.sites)
      survey.sites[name] += counts;
    for (const auto& [name, count] : result.counters)
      survey.counters[name] += count;
    survey.operations += result.totals.worker_operations;
    survey.failures += result.verdict == Verdict::kViolation ? 1 : 0;
    survey.seconds += result.totals.processor_seconds - result.stalled_seconds;
  }
  return survey;
}

absl::Status Laboratory::Race(std::vector<Contender>& contenders,
                              absl::Duration duration, size_t min_trials,
                              size_t max_trials) {
  const Stopwatch stopwatch;
  const bool coverage = objective_ == Objective::kCoverage;
  for (size_t i = 0;
       i < max_trials && (i < min_trials || stopwatch.Elapsed() < duration);
       ++i) {
    const uint64_t number = next_number_++;
    for (Contender& contender : contenders) {
      if (stopped()) return absl::OkStatus();
      ASSIGN_OR_RETURN(const StressResult result,
                       Run(number, &contender.profile, coverage));
      // A hang counts from when it began, and not from when it was proved.
      const double used =
          result.totals.processor_seconds - result.stalled_seconds;
      const bool failed =
          result.verdict == Verdict::kViolation && used <= limit_;
      const double seconds = failed ? used : limit_;
      // Half a pair for none, since costs are compared by their logarithms.
      const double pairs =
          std::max(0.5, static_cast<double>(result.pairs.size()));
      contender.trials.push_back(
          {number % subjects_.size(), failed, seconds,
           coverage ? std::max(used, limit_) / pairs : seconds,
           coverage && result.pairs.empty()});
    }
  }
  return absl::OkStatus();
}

}  // namespace linstress

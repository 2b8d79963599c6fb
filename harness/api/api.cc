// Stress and Explore, for programs that are not the command line.

#include <cstdlib>

#include "absl/strings/numbers.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/detectors/suppressions.h"
#include "harness/failure/cause.h"
#include "harness/replay/keep_going.h"
#include "harness/replay/pin.h"
#include "harness/stress/coverage.h"
#include "harness/stress/runner.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

constexpr uint64_t kDefaultSchedules = 100'000;

absl::StatusOr<uint64_t> ChooseSeed(std::optional<uint64_t> given,
                                    const Scenario& scenario) {
  if (given) return *given;
  const char* text = std::getenv("LINSTRESS_SEED");
  if (text == nullptr) return scenario.seed.value_or(FreshSeed());
  uint64_t seed = 0;
  if (absl::SimpleAtoi(text, &seed)) return seed;
  return Invalid("LINSTRESS_SEED must be a whole number, not ", Quoted(text));
}

// Pins the failure, writes its bundle if there is an `out`, and returns what to
// tell of it.
std::string SaveFailure(const Job& job, const std::string& out,
                        Failure& failure, Result& result) {
  Bundle bundle{job.target->name, job.scenario, job.seed, std::move(failure)};
  if (out.empty()) {
    Pin(bundle, *job.target, kQuickPin).IgnoreError();
  } else if (const absl::Status saved =
                 SaveAndPin(bundle, *job.target, out, kQuickPin).status();
             !saved.ok()) {
    result.Warn(std::string(saved.message()));
  }
  failure = std::move(bundle.failure);
  return FormatFailure(failure) + "\n";
}

TestResult Conclude(const Job& job, Result& result, const std::string& out,
                    const std::vector<std::string>& figures = {}) {
  const Target& target = *job.target;
  const uint64_t seed = job.seed;
  TestResult test;
  test.verdict = result.verdict;
  test.seed = seed;
  test.operations = result.operations;
  if (result.failure) {
    test.kind = result.failure->kind;
    test.message = SaveFailure(job, out, *result.failure, result);
    test.bundle = result.failure->folder;
  }
  for (Failure& failure : result.more_failures)
    test.message += SaveFailure(job, out, failure, result);
  for (const Failure* failure : FurtherFailures(result)) {
    test.more_failures.push_back({failure->kind, CauseOf(*failure),
                                  FormatFailure(*failure), failure->folder});
  }
  test.warnings = result.warnings;
  for (const std::string& warning : result.warnings)
    absl::StrAppend(&test.message, "warning: ", warning, "\n");
  absl::StrAppend(&test.message, Name(result.verdict),
                  result.reason.empty() ? "" : " (" + result.reason + ")", ": ",
                  target.name, ", ", Count(result.operations, "operation"),
                  " checked, seed ", seed, " (LINSTRESS_SEED=", seed,
                  " runs the same workload)\n");
  for (const std::string& line : figures)
    absl::StrAppend(&test.message, "  ", line, "\n");
  if (!test.bundle.empty())
    absl::StrAppend(&test.message, "bundle: ", test.bundle, "\n");
  for (const FurtherFailure& more : test.more_failures) {
    absl::StrAppend(&test.message, "another failure: ", more.cause,
                    more.bundle.empty() ? "" : "; bundle: ", more.bundle, "\n");
  }
  return test;
}

}  // namespace

absl::StatusOr<TestResult> Stress(const Target& target,
                                  const StressOptions& options) {
  StressJob job({.target = &target, .duration = options.duration});
  ASSIGN_OR_RETURN(job.scenario,
                   LoadScenario(options.scenario.empty() ? UsualScenario(target)
                                                         : options.scenario));
  RETURN_IF_ERROR(
      Override(job.scenario, {options.threads, options.keys, options.yield,
                              options.prefill, options.round_operations}));
  job.measure = true;
  ASSIGN_OR_RETURN(job.seed, ChooseSeed(options.seed, job.scenario));
  ASSIGN_OR_RETURN(StressResult result, options.keep_going
                                            ? RunStressPastFailures(job)
                                            : RunStress(job));
  return Conclude(job, result, options.out, DescribeCoverage(target, result));
}

absl::StatusOr<TestResult> Explore(const Target& target,
                                   const ExploreOptions& options) {
  ExploreJob job({.target = &target, .duration = options.duration});
  job.strategy = options.strategy;
  job.semantics = {options.volatiles, options.spurious, options.timeouts,
                   options.leaks};
  job.races = options.races;
  job.memory = options.memory;
  job.keep_going = options.keep_going;
  job.second_look = options.second_look;
  ASSIGN_OR_RETURN(job.suppressions, LoadSuppressions(options.suppress));
  job.max_schedules = options.schedules.value_or(
      options.strategy == ExploreStrategy::kExhaustive ? UINT64_MAX
                                                       : kDefaultSchedules);
  if (job.max_schedules == 0) return Invalid("schedules must be at least 1");
  ASSIGN_OR_RETURN(job.scenario, LoadScenario(options.scenario));
  ASSIGN_OR_RETURN(job.seed, ChooseSeed(options.seed, job.scenario));
  ASSIGN_OR_RETURN(ExploreResult result, RunExplore(job));
  WarnIfBrief(job, result);
  return Conclude(job, result, options.out);
}

}  // namespace linstress

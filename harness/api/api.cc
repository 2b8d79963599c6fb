// Stress and Explore, for programs that are not the command line.

#include <cerrno>
#include <cstdlib>

#include "absl/strings/numbers.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/detectors/suppressions.h"
#include "harness/failure/cause.h"
#include "harness/replay/keep_going.h"
#include "harness/replay/pin.h"
#include "harness/replay/replay.h"
#include "harness/stress/coverage.h"
#include "harness/stress/runner.h"
#include "harness/target/declaration.h"
#include "harness/util/files.h"
#include "harness/util/random.h"
#include "linstress/test.h"

namespace linstress {
namespace {

constexpr uint64_t kDefaultSchedules = 100'000;
// One schedule of a test may take a thousand times as long as a small
// program's.
constexpr absl::Duration kDefaultTimeForATest = absl::Seconds(10);

std::string GivenOrFromEnvironment(const std::string& given,
                                   const char* variable) {
  const char* const value = std::getenv(variable);
  return given.empty() && value != nullptr ? value : given;
}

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

// `work` says how much was done, as "12 operations checked".
TestResult Conclude(const Job& job, Result& result,
                    const std::string& given_out, const std::string& work,
                    const std::vector<std::string>& figures = {}) {
  const std::string out = GivenOrFromEnvironment(given_out, "LINSTRESS_OUT");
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
                  target.name, ", ", work, ", seed ", seed,
                  " (LINSTRESS_SEED=", seed, " runs the same workload)\n");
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

std::string OperationsChecked(const Target& target, const Result& result) {
  return IsFreeForm(target)
             ? Count(result.operations, "run")
             : Count(result.operations, "operation") + " checked";
}

// Returns nothing unless a bundle of this target is to be replayed. A program
// has many tests, and the environment names one bundle for all of them.
absl::StatusOr<std::optional<TestResult>> ReplayIfAsked(
    const Target& target, const std::string& given,
    std::vector<std::string>& warnings) {
  const std::string folder = GivenOrFromEnvironment(given, "LINSTRESS_REPLAY");
  if (folder.empty()) return std::nullopt;
  ASSIGN_OR_RETURN(const std::string name, ReadBundlesTarget(folder));
  if (given.empty() && name != target.name) {
    warnings.push_back(absl::StrCat("LINSTRESS_REPLAY names a bundle of ",
                                    Quoted(name), ", so ", Quoted(target.name),
                                    " was tested as usual"));
    return std::nullopt;
  }
  RETURN_IF_ERROR(CheckTarget(target));
  ASSIGN_OR_RETURN(Bundle bundle, ReadBundle(folder, &target));
  TestResult test;
  const auto narrate = [&](const std::string& sentence) {
    absl::StrAppend(&test.message, sentence, "\n");
  };
  ASSIGN_OR_RETURN(
      const ReplayResult result,
      At(folder, Replay(bundle, folder, {&target, {}, false, narrate})));
  test.verdict = result.verdict;
  test.seed = bundle.seed;
  test.operations = result.operations;
  test.schedules = result.schedules;
  test.warnings = result.warnings;
  if (result.failure) {
    test.kind = result.failure->kind;
    test.bundle = folder;
    absl::StrAppend(&test.message, "\n", FormatFailure(*result.failure), "\n");
  }
  for (const std::string& warning : result.warnings)
    absl::StrAppend(&test.message, "warning: ", warning, "\n");
  absl::StrAppend(&test.message, Name(result.verdict),
                  result.reason.empty() ? "" : " (" + result.reason + ")", ": ",
                  target.name, ", in a replay of ", folder, "\n");
  return test;
}

// The caller is itself being explored, as a part of a whole program. That
// search can take a function in, but it cannot have another search inside it.
TestResult RunWithinASearch(const Target& target) {
  if (!IsFreeForm(target)) {
    Event event(EventKind::kUnmodelled, nullptr, 0,
                __builtin_return_address(0));
    event.text = "a test of a structure inside a program that it explores";
    InRuntime()->Perform(event);
  }
  target.test->body();
  return {};
}

}  // namespace

absl::StatusOr<TestResult> Stress(const Target& target,
                                  const StressOptions& options) {
  if (current_runtime != nullptr) return RunWithinASearch(target);
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(std::optional<TestResult> replayed,
                   ReplayIfAsked(target, options.replay, warnings));
  if (replayed) return *std::move(replayed);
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
  for (const std::string& warning : warnings) result.Warn(warning);
  return Conclude(job, result, options.out, OperationsChecked(target, result),
                  DescribeCoverage(target, result));
}

absl::StatusOr<TestResult> Explore(const Target& target,
                                   const ExploreOptions& options) {
  if (current_runtime != nullptr) return RunWithinASearch(target);
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(std::optional<TestResult> replayed,
                   ReplayIfAsked(target, options.replay, warnings));
  if (replayed) return *std::move(replayed);
  ExploreJob job({.target = &target, .duration = options.duration});
  if (IsFreeForm(target) && !options.schedules &&
      options.duration == ExploreOptions().duration &&
      options.strategy != ExploreStrategy::kExhaustive)
    job.duration = kDefaultTimeForATest;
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
  for (const std::string& warning : warnings) result.Warn(warning);
  std::vector<std::string> figures;
  if (result.coverage && !result.sequential && result.verdict == Verdict::kPass)
    figures.push_back(result.coverage->Describe(result.schedules));
  TestResult test =
      Conclude(job, result, options.out,
               IsFreeForm(target) ? Count(result.schedules, "schedule")
                                  : OperationsChecked(target, result),
               figures);
  test.schedules = result.schedules;
  return test;
}

absl::StatusOr<TestResult> Explore(std::function<void()> body,
                                   const ExploreOptions& options) {
  return Explore(TestTarget("test", std::move(body)), options);
}

std::string internal::HowToReplay(const TestResult& result,
                                  const std::string& test) {
  if (result.verdict != Verdict::kViolation) return "";
  if (result.bundle.empty())
    return "To keep a bundle that replays it, set LINSTRESS_OUT to a folder.\n";
  return absl::StrCat(
      "To replay:\nLINSTRESS_REPLAY=", ShellWord(result.bundle), " ",
      ShellWord(program_invocation_name),
      test.empty() ? "" : " " + ShellWord("--gtest_filter=" + test), "\n");
}

}  // namespace linstress

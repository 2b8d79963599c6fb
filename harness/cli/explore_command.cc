// `explore`.

#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/parts.h"
#include "harness/cli/scenario_commands.h"

namespace linstress {
namespace {

using Exploration =
    absl::FunctionRef<absl::StatusOr<ExploreResult>(ExploreJob&)>;

absl::StatusOr<Json> ExploreBy(Exploration explore, const Flags& flags,
                               Console& console, Job& setting) {
  ASSIGN_OR_RETURN(ExploreJob job, ExploreJobOf(flags, setting));
  const bool finite =
      flags.schedules || flags.strategy == ExploreStrategy::kExhaustive;
  job.duration = flags.duration.value_or(setting.scenario.duration.value_or(
      finite ? kUntilFinished : kUsualDuration));
  job.max_schedules = flags.schedules.value_or(UINT64_MAX);
  job.keep_going = flags.keep_going;
  job.second_look = flags.second_look;
  job.progress = [&](uint64_t schedules) {
    console.Progress("about " + Count(schedules, "schedule"));
  };
  const std::string strategy =
      StrategyNames()[static_cast<size_t>(job.strategy)];
  console.Say("explore ", setting.target->name, ": scenario ",
              job.scenario.name, ", strategy ", strategy, ", seed ",
              setting.seed, "\n");
  ASSIGN_OR_RETURN(ExploreResult result, explore(job));
  WarnIfBrief(job, result);

  const std::string invariants =
      InvariantsNames()[static_cast<size_t>(result.invariants)];
  std::string figures = absl::StrCat(
      Count(result.schedules, "schedule"),
      IsFreeForm(*job.target) ? "" : " of " + Count(result.programs, "program"),
      PartsOf(*job.target).usual_invariants() ? ", invariants " + invariants
                                              : "",
      ", ", Seconds(result.seconds), "\n");
  if (result.verdict == Verdict::kPass) {
    if (result.coverage && !result.sequential)
      absl::StrAppend(&figures, "  ",
                      result.coverage->Describe(result.schedules), "\n");
    if (!result.space.empty())
      absl::StrAppend(&figures, "  finished: ", result.space, "\n");
    if (result.weak_orders && job.memory == MemoryModel::kSc)
      figures += "  with --memory sc, every load read the last store\n";
    if (!result.instrumented && !IsBuiltIn(*job.target))
      figures +=
          "  with no instrumentation, only the sync policy and the modelled "
          "calls were seen, and no race was looked for\n";
    if (result.instrumented && !job.races)
      figures +=
          "  with --races off, accesses that raced were steps, and no race was "
          "reported\n";
  }
  Json outcome = Conclude(flags, console, setting, result, figures);
  outcome["schedules"] = result.schedules;
  outcome["programs"] = result.programs;
  outcome["strategy"] = strategy;
  outcome["invariants"] = invariants;
  outcome["memory"] = Name(job.memory);
  outcome["races"] = result.instrumented && job.races;
  WriteSemantics(job.semantics, outcome);
  if (!result.space.empty()) outcome["space"] = result.space;
  if (result.coverage && !result.failure)
    outcome["coverage"] = CoverageJson(result);
  return outcome;
}

absl::StatusOr<Json> ExploreOne(const Flags& flags, Console& console,
                                Job& setting) {
  return ExploreBy(RunExplore, flags, console, setting);
}

}  // namespace

Json CoverageJson(const ExploreResult& result) {
  const Coverage& coverage = *result.coverage;
  return {{"threads", coverage.threads},
          {"steps", coverage.steps},
          {"orderings", coverage.orderings},
          {"last_new_schedule", coverage.last_new_schedule},
          {"still_growing", coverage.StillGrowing(result.schedules)}};
}

absl::StatusOr<Json> ExploreLookedAt(const Flags& flags, Console& console,
                                     Job& setting, FirstLook look) {
  const auto explore = [&](ExploreJob& job) -> absl::StatusOr<ExploreResult> {
    return ExploreAfter(std::move(look), job);
  };
  return ExploreBy(explore, flags, console, setting);
}

absl::Status ExploreCommand(const Flags& flags, Console& console) {
  return ForEachTarget(flags, console, [&](const std::string& target) {
    return ForEachScenario(flags, target, "default", console, ExploreOne);
  });
}

}  // namespace linstress

#include "harness/cli/scenario_commands.h"

#include <nlohmann/json.hpp>

#include "absl/strings/match.h"
#include "checker/util/status.h"
#include "harness/detectors/suppressions.h"
#include "harness/failure/cause.h"
#include "harness/replay/pin.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

absl::Status ForScenario(const Flags& flags, const std::string& target_name,
                         const std::string& name, uint64_t fresh_seed,
                         Console& console, ScenarioBody body) {
  ASSIGN_OR_RETURN(Scenario scenario, LoadScenario(name));
  ASSIGN_OR_RETURN(const Target* target,
                   At(name, FindTarget(target_name.empty() ? scenario.target
                                                           : target_name)));
  const uint64_t seed = flags.seed.value_or(scenario.seed.value_or(fresh_seed));
  scenario.maintenance = flags.maintenance.value_or(scenario.maintenance);
  Job setting{target, std::move(scenario), seed};
  ASSIGN_OR_RETURN(const Json outcome, body(flags, console, setting));
  Json whole = {{"verdict", outcome["verdict"]},
                {"target", target->name},
                {"scenario", setting.scenario.name},
                {"seed", seed}};
  whole.update(outcome);
  console.Conclude(whole);
  return absl::OkStatus();
}

// Prints the failure, pins it and writes its bundle.
absl::Status SaveAndPrint(const Flags& flags, Console& console, const Job& job,
                          Failure& failure) {
  // The search for a schedule may take a while, so the witness goes first.
  const bool pins = failure.round && !failure.recording;
  std::vector<Failure> others = std::exchange(failure.others, {});
  console.Say("\n", FormatFailure(failure), "\n");
  failure.others = std::move(others);
  Bundle bundle{job.target->name, job.scenario, job.seed, std::move(failure)};
  const absl::StatusOr<std::filesystem::path> folder =
      SaveAndPin(bundle, *job.target, OutFolder(flags), PinningTime(flags),
                 flags.semantics);
  failure = std::move(bundle.failure);
  if (pins && failure.recording) console.Say(FormatPinned(failure), "\n");
  if (!failure.others.empty()) console.Say(FormatOthers(failure), "\n");
  if (!folder.ok())
    console.Complain(At("no bundle was saved", folder.status()));
  return folder.status();
}

}  // namespace

absl::Status ForEachScenario(const Flags& flags, const std::string& target,
                             const std::string& usual, Console& console,
                             ScenarioBody body) {
  const uint64_t fresh_seed = FreshSeed();
  const char* separator = "";
  for (const std::string& name :
       flags.inputs.empty() ? std::vector{usual} : flags.inputs) {
    console.Say(std::exchange(separator, "\n"));
    Json about = {{"scenario", name}};
    if (!target.empty()) about["target"] = target;
    if (Interrupted()) {
      console.Skip(about);
      continue;
    }
    const absl::Status status =
        ForScenario(flags, target, name, fresh_seed, console, body);
    // So that scenarios/*.json works, with the nightly plan among them.
    if (flags.inputs.size() > 1 &&
        absl::StrContains(status.message(),
                          "its format is \"linstress-plan\"") &&
        LoadScenario(flags.inputs[flags.inputs[0] == name ? 1 : 0]).ok()) {
      console.Warn(name + " is a campaign plan, and was skipped");
    } else if (!status.ok()) {
      console.Fail(status, about);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<ExploreJob> ExploreJobOf(const Flags& flags, Job& setting) {
  ExploreShape& shape = setting.scenario.explore;
  if (flags.threads) shape.threads = flags.threads;
  if (flags.keys) shape.keys = flags.keys;
  if (flags.operations) shape.operations = flags.operations;
  if (flags.background_steps) shape.background_steps = flags.background_steps;
  shape.preemptions = flags.preemptions.value_or(shape.preemptions);
  shape.stale_reads = flags.stale_reads.value_or(shape.stale_reads);
  ExploreJob job(setting);
  job.strategy = flags.strategy;
  job.invariants = flags.invariants;
  job.memory = flags.memory;
  job.semantics = flags.semantics;
  job.races = flags.races;
  for (const std::string& file : flags.suppress) {
    ASSIGN_OR_RETURN(const std::vector<std::string> lines,
                     At("--suppress", LoadSuppressions(file)));
    job.suppressions.insert(job.suppressions.end(), lines.begin(), lines.end());
  }
  return job;
}

absl::Duration PinningTime(const Flags& flags) {
  return flags.no_pin ? absl::ZeroDuration() : kQuickPin;
}

Json Conclude(const Flags& flags, Console& console, const Job& setting,
              Result& result, const std::string& figures) {
  Json outcome = result.failure ? ReportFailure(flags, console, setting, result)
                                : Outcome(result);
  for (const std::string& warning : result.warnings) console.Warn(warning);
  console.Say(Name(result.verdict),
              result.failure ? " (" + Name(result.failure->kind) + ")" : "",
              result.verdict == Verdict::kInconclusive
                  ? " (" + result.reason + ")"
                  : "",
              ": ", figures);
  for (const Failure* failure : FurtherFailures(result))
    console.Say("  another failure: ", CauseOf(*failure), "\n");
  return outcome;
}

Json ReportFailure(const Flags& flags, Console& console, const Job& job,
                   Result& result) {
  const absl::Status saved = SaveAndPrint(flags, console, job, *result.failure);
  std::vector<absl::Status> more_saved;
  more_saved.reserve(result.more_failures.size());
  for (Failure& failure : result.more_failures) {
    more_saved.push_back(failure.folder.empty()
                             ? SaveAndPrint(flags, console, job, failure)
                             : absl::OkStatus());
  }
  Json outcome = Outcome(result);
  const auto note = [](const absl::Status& status, Json& failure) {
    if (!status.ok()) failure["bundle_error"] = std::string(status.message());
  };
  note(saved, outcome["failure"]);
  for (size_t i = 0; i < more_saved.size(); ++i)
    note(more_saved[i], outcome["more_failures"][i]);
  // The last line of output replays the failure that the result is about.
  for (const Failure* failure : FurtherFailures(result)) {
    if (!failure->folder.empty()) console.OfferReplay(failure->folder);
  }
  if (saved.ok()) console.OfferReplay(result.failure->folder);
  return outcome;
}

}  // namespace linstress

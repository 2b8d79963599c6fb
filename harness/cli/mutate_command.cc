// `mutate`.

#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/cli/scenario_commands.h"
#include "harness/mutate/results.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

constexpr absl::Duration kUsualMutation = absl::Seconds(30);
constexpr uint64_t kUsualSchedulesOfAMutant = 300'000;

std::string ProgressBar(double share) {
  constexpr int kWidth = 24;
  const int full = static_cast<int>(share * kWidth);
  return absl::StrCat("[", std::string(full, '#'),
                      std::string(kWidth - full, '.'), "] ");
}

// The name has what tells this page from the command's other pages.
std::string PageName(const Flags& flags, const Job& job) {
  std::string name = "mutate";
  if (HasSeveralTargets(flags)) name += "-" + FileNameOf(job.target->name);
  if (flags.inputs.size() > 1)
    name += "-" + std::filesystem::path(job.scenario.name).filename().string();
  return name + ".html";
}

absl::StatusOr<Json> MutateOne(const Flags& flags, Console& console,
                               Job& setting) {
  ASSIGN_OR_RETURN(ExploreJob job, ExploreJobOf(flags, setting));
  const std::optional<absl::Duration> duration =
      flags.duration ? flags.duration : setting.scenario.duration;
  job.duration =
      duration.value_or(flags.schedules ? kUntilFinished : kUsualMutation);
  job.max_schedules = flags.schedules.value_or(
      duration ? UINT64_MAX : kUsualSchedulesOfAMutant);
  const std::string title =
      absl::StrCat(setting.target->name, ": scenario ", job.scenario.name,
                   ", seed ", setting.seed);
  RETURN_IF_ERROR(MakeFolder(OutFolder(flags)));
  console.Say("mutate ", title, "\n");
  ASSIGN_OR_RETURN(
      Mutation result, Mutate(job, [&](const Mutation& so_far, double share) {
        console.Progress(absl::StrCat(
            ProgressBar(share), so_far.Count(Verdict::kViolation), " of ",
            Count(so_far.mutants.size(), "mutant"), " caught"));
      }));

  const std::filesystem::path page = OutFolder(flags) / PageName(flags, job);
  bool has_page = false;
  if (!result.mutants.empty()) {
    const std::string advice = MutantAdvice(result);
    console.Say("\n", MutantTable(result), "\n", advice,
                advice.empty() ? "" : "\n");
    const absl::Status written = WriteFile(page, MutationPage(result, title));
    has_page = written.ok();
    has_page ? console.Say("Page: ", page.string(), "\n")
             : console.Complain(written);
  } else if (result.verdict == Verdict::kPass) {
    result.Warn(
        "there is nothing to mutate: no lock, read-modify-write or order above "
        "relaxed was reached");
  }
  Json outcome = Conclude(
      flags, console, setting, result,
      absl::StrCat(result.verdict == Verdict::kPass || !result.mutants.empty()
                       ? MutantCounts(result) + "; "
                       : "",
                   Count(result.schedules, "schedule"), " unchanged, ",
                   Seconds(result.seconds), "\n"));
  outcome["schedules"] = result.schedules;
  outcome["mutants"] = Json::array();
  for (const Mutant& mutant : result.mutants)
    outcome["mutants"].push_back(ToJson(mutant));
  if (has_page) outcome["report"] = page.string();
  return outcome;
}

}  // namespace

absl::Status MutateCommand(const Flags& flags, Console& console) {
  return ForEachTarget(flags, console, [&](const std::string& target) {
    return ForEachScenario(flags, target, "default", console, MutateOne);
  });
}

}  // namespace linstress

// `tune`.

#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "checker/util/status.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/cli/commands.h"
#include "harness/cli/target_flags.h"
#include "harness/target/registry.h"
#include "harness/tune/tables.h"
#include "harness/tune/tuning.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

constexpr absl::Duration kUsualTuning = absl::Seconds(60);

absl::StatusOr<std::vector<const Target*>> Targets(const Flags& flags,
                                                   const std::string& usual) {
  ASSIGN_OR_RETURN(std::vector<std::string> names, SelectedTargets(flags));
  if (names.empty()) names = {usual};
  std::vector<const Target*> targets;
  for (const std::string& name : names) {
    if (name != "faults" && !name.ends_with(":faults")) {
      ASSIGN_OR_RETURN(targets.emplace_back(), FindTarget(name));
      continue;
    }
    const size_t before = targets.size();
    for (const Target& target : AllTargets()) {
      if (target.known_fault &&
          (name == "faults" || name == target.subject + ":faults"))
        targets.push_back(&target);
    }
    // It may be a target's own name.
    if (targets.size() == before) {
      ASSIGN_OR_RETURN(targets.emplace_back(), FindTarget(name));
    }
  }
  return targets;
}

absl::StatusOr<std::vector<Subject>> Subjects(const Flags& flags) {
  std::vector<Subject> loads;
  if (!flags.bundle.empty()) {
    if (!flags.inputs.empty())
      return Invalid("--bundle brings its own scenario; name no other");
    ASSIGN_OR_RETURN(Bundle bundle, ReadBundle(flags.bundle));
    bundle.scenario.target = bundle.target;
    loads.push_back({nullptr, bundle.scenario});
    if (bundle.failure.round)
      loads[0].round = {bundle.seed, *bundle.failure.round};
  }
  for (const std::string& name : flags.inputs.empty() && loads.empty()
                                     ? std::vector<std::string>{"default"}
                                     : flags.inputs) {
    ASSIGN_OR_RETURN(Scenario scenario, LoadScenario(name));
    loads.push_back({nullptr, std::move(scenario)});
  }
  std::vector<Subject> subjects;
  for (Subject& load : loads) {
    ASSIGN_OR_RETURN(const std::vector<const Target*> targets,
                     Targets(flags, load.scenario.target));
    for (const Target* target : targets) {
      Subject& subject = subjects.emplace_back(load);
      subject.target = target;
      if (flags.inputs.empty() && flags.bundle.empty()) {
        ASSIGN_OR_RETURN(subject.scenario,
                         LoadScenario(UsualScenario(*target)));
      }
      RETURN_IF_ERROR(Override(subject.scenario, flags.overrides()));
    }
  }
  return subjects;
}

absl::StatusOr<Objective> ChooseObjective(
    const Flags& flags, const std::vector<Subject>& subjects) {
  if (flags.objective == Objective::kBundle && flags.bundle.empty())
    return Invalid("--objective bundle needs --bundle");
  const bool faulty =
      std::any_of(subjects.begin(), subjects.end(),
                  [](const Subject& s) { return s.target->known_fault; });
  return flags.objective.value_or(!flags.bundle.empty() ? Objective::kBundle
                                  : faulty              ? Objective::kFaults
                                                        : Objective::kCoverage);
}

// Tells of each stage of a tuning run, and writes its files.
class TuneReporter {
 public:
  TuneReporter(const Flags& flags, Console& console, const TuneJob& job)
      : flags_(flags), console_(console), seed_(job.seed), tuning_(job) {}

  absl::Status Run() {
    const bool searching = flags_.compare.empty();
    RETURN_IF_ERROR(MakeFolder(OutFolder(flags_)));
    if (searching) RETURN_IF_ERROR(MakeFolder(ProfilePath().parent_path()));
    for (const std::string& name :
         searching ? std::vector<std::string>{"off", "default", kUsualProfile}
                   : flags_.compare) {
      ASSIGN_OR_RETURN(contenders_.emplace_back().profile, LoadProfile(name));
    }
    console_.Say("tune ", Title(), "\n");
    RETURN_IF_ERROR(tuning_.Measure());
    PrintSurvey();
    if (searching && !laboratory_.stopped()) RETURN_IF_ERROR(Search());
    RETURN_IF_ERROR(tuning_.Confirm());
    return Conclude();
  }

 private:
  fs::path ProfilePath() const {
    return flags_.save.empty() ? OutFolder(flags_) / "profile.json"
                               : fs::path(flags_.save);
  }

  std::string Title() const {
    const std::vector<Subject>& subjects = laboratory_.subjects();
    return absl::StrCat(
        subjects[0].target->name,
        subjects.size() > 1
            ? absl::StrCat(" and ", subjects.size() - 1, " more")
            : "",
        ": scenario ", subjects[0].scenario.name, ", objective ",
        ObjectiveName(), ", seed ", seed_);
  }
  std::string ObjectiveName() const {
    return ObjectiveNames()[static_cast<size_t>(laboratory_.objective())];
  }

  void PrintSurvey() {
    const Subject& first = laboratory_.subjects()[0];
    for (const std::string& warning : tuning_.Warnings())
      console_.Warn(warning);
    console_.Say("\nUnder profile ", first.scenario.yield.name,
                 ". A pause is contested if another thread came to the same "
                 "data during it.\n",
                 FormatTable(SiteTable(survey_, nullptr)),
                 Count(survey_.operations, "operation"));
    for (const auto& [name, count] : survey_.counters)
      console_.Say(", ", WithCommas(count), " ", name);
    console_.Say("\nFailures per processor second, with the 95% interval: ",
                 Describe(Rate(survey_.failures, survey_.seconds)), "\n");
  }

  absl::Status Search() {
    ASSIGN_OR_RETURN(Profile best, tuning_.Search());
    best.name = flags_.save.empty() ? "tuned" : ProfilePath().stem().string();
    best.description = absl::StrCat(tuning_.kept_default()
                                        ? "the default, which nothing beat on "
                                        : "tuned on ",
                                    Title());
    // Saved at once, so that an interrupt from here on loses nothing.
    RETURN_IF_ERROR(WriteFile(ProfilePath(), Pretty(ToJson(best))));
    contenders_.insert(contenders_.begin(), {best});
    saved_ = true;
    return absl::OkStatus();
  }

  absl::Status Conclude() {
    Result result = tuning_.Conclude();
    if (const std::optional<Bundle>& surprise = laboratory_.surprise()) {
      console_.Say("\n", surprise->target, " failed, so tuning stopped.\n");
      return Emit(ReportFailure(
          flags_, console_,
          {*FindTarget(surprise->target), surprise->scenario, surprise->seed},
          result));
    }
    Json outcome = Outcome(result);
    if (!contenders_.back().trials.empty())
      RETURN_IF_ERROR(Compare(result.verdict, outcome));
    if (saved_) {
      if (tuning_.kept_default()) {
        console_.Say("Nothing beat ", kUsualProfile,
                     ", the default, so the saved profile is a copy of it.\n");
      }
      outcome["kept_default"] = tuning_.kept_default();
      console_.Say("Profile: ", ProfilePath().string(),
                   " (use it with --yield)\n");
      outcome["profile"] = ProfilePath().string();
    }
    if (result.verdict == Verdict::kInconclusive)
      console_.Say("inconclusive: ", result.reason, "\n");
    return Emit(outcome);
  }

  absl::Status Compare(Verdict verdict, Json& outcome) {
    console_.Say("\nOn fresh seeds, in processor time, with a miss counted at ",
                 Seconds(laboratory_.limit()),
                 " (geometric means, 95% intervals):\n",
                 FormatTable(ContenderTable(laboratory_, contenders_)), "\n");
    if (const Table table = SubjectTable(laboratory_, contenders_);
        !table.empty())
      console_.Say(FormatTable(table), "\n");
    console_.Say(Conclusion(contenders_), "\n");
    for (const Contender& contender : contenders_) {
      const Estimate gain = contenders_[0].GainOver(contender);
      outcome["profiles"].push_back(
          {{"name", contender.profile.name},
           {"trials", contender.trials.size()},
           {"failures", contender.failures()},
           {"cost", ToJson(contender.Cost())},
           {"failures_per_second", ToJson(contender.FailureRate())},
           {"gain_of_first", ToJson(gain)},
           {"within_noise", gain.low <= 1 && gain.high >= 1}});
    }
    const fs::path page = OutFolder(flags_) / "tune.html";
    RETURN_IF_ERROR(WriteFile(
        page, TunePage(laboratory_, survey_, contenders_, Title(), verdict)));
    console_.Say("Page: ", page.string(), "\n");
    outcome["report"] = page.string();
    return absl::OkStatus();
  }

  // One profile is tuned for all of the scenarios, so each gets the same
  // result.
  absl::Status Emit(Json outcome) {
    const std::vector<Subject>& subjects = laboratory_.subjects();
    outcome["seed"] = seed_;
    outcome["objective"] = ObjectiveName();
    for (const auto& [name, counts] : survey_.sites) {
      outcome["sites"][name] = {{"reached", counts.reached},
                                {"injected", counts.injected},
                                {"contested", counts.contested}};
    }
    std::vector<std::string> targets;
    for (size_t i = 0; i < subjects.size(); ++i) {
      targets.push_back(subjects[i].target->name);
      if (i + 1 < subjects.size() &&
          subjects[i + 1].scenario.name == subjects[i].scenario.name)
        continue;
      outcome["target"] = absl::StrJoin(std::exchange(targets, {}), ",");
      outcome["scenario"] = subjects[i].scenario.name;
      console_.Conclude(outcome);
    }
    return absl::OkStatus();
  }

  const Flags& flags_;
  Console& console_;
  const uint64_t seed_;
  Tuning tuning_;
  Laboratory& laboratory_ = tuning_.laboratory();
  const Survey& survey_ = tuning_.survey();
  std::vector<Contender>& contenders_ = tuning_.contenders();
  bool saved_ = false;
};

}  // namespace

absl::Status TuneCommand(const Flags& flags, Console& console) {
  if (!flags.compare.empty() && !flags.save.empty())
    return Invalid("--compare searches for nothing to --save");
  ASSIGN_OR_RETURN(std::vector<Subject> subjects, Subjects(flags));
  ASSIGN_OR_RETURN(const Objective objective, ChooseObjective(flags, subjects));
  const TuneJob job{.subjects = std::move(subjects),
                    .objective = objective,
                    .seed = flags.seed.value_or(FreshSeed()),
                    .duration = flags.duration.value_or(kUsualTuning),
                    .limit = flags.limit,
                    .rounds = flags.rounds.value_or(UINT64_MAX),
                    .trials = flags.trials,
                    .progress = [&](uint64_t trials) {
                      console.Progress(Count(trials, "trial"));
                    }};
  return TuneReporter(flags, console, job).Run();
}

}  // namespace linstress

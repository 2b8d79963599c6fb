// `tune`.

#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/cli/commands.h"
#include "harness/target/registry.h"
#include "harness/tune/search.h"
#include "harness/tune/tables.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

constexpr absl::Duration kUsualDuration = absl::Seconds(60);
constexpr double kShareToMeasure = 0.08;
constexpr double kShareToConfirm = 0.25;
constexpr double kTrialsAtTheLimit = 200;

absl::StatusOr<std::vector<const Target*>> Targets(const Flags& flags,
                                                   const std::string& usual) {
  std::vector<const Target*> targets;
  for (const std::string& name :
       flags.targets.empty() ? std::vector{usual} : flags.targets) {
    if (name != "faults") {
      ASSIGN_OR_RETURN(targets.emplace_back(), FindTarget(name));
      continue;
    }
    for (const Target& target : AllTargets()) {
      if (target.known_fault) targets.push_back(&target);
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
    RETURN_IF_ERROR(
        Override(load.scenario, flags.threads, flags.keys, flags.yield));
    ASSIGN_OR_RETURN(const std::vector<const Target*> targets,
                     Targets(flags, load.scenario.target));
    for (const Target* target : targets)
      subjects.emplace_back(load).target = target;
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

Json ToJson(const Estimate& estimate) {
  return {{"value", estimate.value},
          {"low", estimate.low},
          {"high", estimate.high}};
}

class Tuning {
 public:
  Tuning(const Flags& flags, Console& console, std::vector<Subject> subjects,
         Objective objective)
      : flags_(flags),
        console_(console),
        duration_(flags.duration.value_or(kUsualDuration)),
        seed_(flags.seed.value_or(FreshSeed())),
        laboratory_(std::move(subjects), objective, seed_,
                    absl::ToDoubleSeconds(flags.limit.value_or(
                        std::clamp(duration_ / kTrialsAtTheLimit,
                                   absl::Milliseconds(50), absl::Seconds(2)))),
                    [&console](uint64_t trials) {
                      console.Progress(Count(trials, "trial"));
                    }) {}

  absl::Status Run() {
    const bool searching = flags_.compare.empty();
    RETURN_IF_ERROR(MakeFolder(OutFolder(flags_)));
    if (searching) RETURN_IF_ERROR(MakeFolder(ProfilePath().parent_path()));
    for (const std::string& name :
         searching ? std::vector<std::string>{"off", "default"}
                   : flags_.compare) {
      ASSIGN_OR_RETURN(contenders_.emplace_back().profile, LoadProfile(name));
    }
    console_.Say("tune ", Title(), "\n");
    RETURN_IF_ERROR(Measure());
    if (searching && !laboratory_.stopped()) RETURN_IF_ERROR(Search());
    const size_t subjects = laboratory_.subjects().size();
    const size_t trials = flags_.trials.value_or(0) * subjects;
    RETURN_IF_ERROR(laboratory_.Race(
        contenders_, duration_ - stopwatch_.Elapsed(),
        std::max<size_t>(trials, 2), flags_.trials ? trials : SIZE_MAX));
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

  absl::Status Measure() {
    ASSIGN_OR_RETURN(survey_, laboratory_.Measure(duration_ * kShareToMeasure));
    const Subject& first = laboratory_.subjects()[0];
    if (survey_.sites.empty() && !laboratory_.stopped() &&
        flags_.compare.empty()) {
      return Invalid(
          "target ", Quoted(first.target->name),
          " reached no yield site, so there is nothing to tune; "
          "write it with TestSync, or build it with linstress_instrument()");
    }
    std::vector<std::string> known = first.target->sites;
    for (const auto& [name, counts] : survey_.sites) known.push_back(name);
    for (const std::string& warning : UnknownSites(first.scenario.yield, known))
      console_.Warn(warning);
    for (const Contender& contender : contenders_) {
      for (const std::string& warning : UnknownSites(contender.profile, known))
        console_.Warn(warning);
    }
    console_.Say("\nUnder profile ", first.scenario.yield.name,
                 ". A pause is contested if another thread came to the same "
                 "data during it.\n",
                 FormatTable(SiteTable(survey_, nullptr)),
                 Count(survey_.operations, "operation"));
    for (const auto& [name, count] : survey_.counters)
      console_.Say(", ", WithCommas(count), " ", name);
    console_.Say("\nFailures per processor second, with the 95% interval: ",
                 Describe(Rate(survey_.failures, survey_.seconds)), "\n");
    return absl::OkStatus();
  }

  absl::Status Search() {
    ASSIGN_OR_RETURN(Profile best,
                     SearchProfiles(laboratory_, survey_, seed_,
                                    duration_ * (1 - kShareToConfirm) -
                                        stopwatch_.Elapsed()));
    best.name = flags_.save.empty() ? "tuned" : ProfilePath().stem().string();
    best.description = "tuned on " + Title();
    // Saved at once, so that an interrupt from here on loses nothing.
    RETURN_IF_ERROR(WriteFile(ProfilePath(), Pretty(ToJson(best))));
    contenders_.insert(contenders_.begin(), {best});
    saved_ = true;
    return absl::OkStatus();
  }

  absl::Status Conclude() {
    Result result;
    result.operations = survey_.operations;
    result.seconds = stopwatch_.seconds();
    const bool none_failed =
        std::all_of(contenders_.begin(), contenders_.end(),
                    [](const Contender& c) { return c.failures() == 0; });
    if (std::optional<Bundle>& surprise = laboratory_.surprise()) {
      result.Fail(std::move(surprise->failure));
      console_.Say("\n", surprise->target, " failed, so tuning stopped.\n");
      const Json outcome =
          ReportFailure(flags_, console_, **FindTarget(surprise->target),
                        surprise->scenario, surprise->seed, result);
      return Emit(outcome);
    }
    if (Interrupted()) {
      result.GiveUp("interrupted");
    } else if (none_failed && laboratory_.objective() != Objective::kCoverage) {
      result.GiveUp(
          "no trial failed, so the profiles cannot be told apart; raise "
          "--limit");
    }
    Json outcome = Outcome(result);
    if (!contenders_.back().trials.empty())
      RETURN_IF_ERROR(Compare(result.verdict, outcome));
    if (saved_) {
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
  const Stopwatch stopwatch_;
  const absl::Duration duration_;
  const uint64_t seed_;
  Laboratory laboratory_;
  Survey survey_;
  std::vector<Contender> contenders_;
  bool saved_ = false;
};

}  // namespace

absl::Status TuneCommand(const Flags& flags, Console& console) {
  if (!flags.compare.empty() && !flags.save.empty())
    return Invalid("--compare searches for nothing to --save");
  ASSIGN_OR_RETURN(std::vector<Subject> subjects, Subjects(flags));
  ASSIGN_OR_RETURN(const Objective objective, ChooseObjective(flags, subjects));
  return Tuning(flags, console, std::move(subjects), objective).Run();
}

}  // namespace linstress

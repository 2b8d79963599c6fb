#include "harness/campaign/plan.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "absl/algorithm/container.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/explore/explorer.h"
#include "harness/failure/legacy/campaigns.h"
#include "harness/target/registry.h"
#include "harness/workload/built_in.h"
#include "harness/workload/workload.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

// Enough to call every kind of operation.
constexpr uint64_t kSchedulesOfAProbe = 1000;

const Names& CommandNames() {
  static const auto* const names = new Names{"run", "explore", "verify"};
  return *names;
}

bool IsABuiltInSite(const std::string& site) {
  return absl::c_any_of(AllTargets(), [&](const Target& target) {
    return target.nightly && absl::c_linear_search(target.sites, site);
  });
}

class PlanReader {
 public:
  PlanReader(const std::string& name, const std::string& target)
      : folder_(fs::path(name).parent_path()), target_(target) {
    const Names built_in = BuiltInNames("plan");
    plan_.target = target;
    plan_.built_in = std::count(built_in.begin(), built_in.end(), name) > 0;
    plan_.name = fs::path(name).stem();
  }

  absl::StatusOr<Plan> Read(const Json& json) {
    std::string description;
    std::optional<Names> canaries;
    std::string canary_scenario = "default";
    Fields fields(json);
    fields.Format("plan", /*newest=*/4);
    fields.Require({"jobs"});
    fields.Get("name", plan_.name);
    fields.Get("description", description);
    fields.Get("duration", plan_.duration);
    fields.Get("slice", plan_.slice);
    fields.Get("max_bundles", plan_.max_bundles, 1, 100'000);
    fields.Get("bundles_per_group", plan_.bundles_per_group, 1, 100'000);
    fields.Get("every_subject", plan_.every_subject);
    fields.Get("every_target", plan_.every_target);
    fields.Get("canaries", canaries);
    fields.Get("canary_scenario", canary_scenario);
    fields.Get("canary_limit", plan_.canary_limit);
    if (const Json* included = fields.Find("included")) {
      fields.Check("included", Fields(*included).status());
      included_ = *included;
    }
    const std::vector<const Json*> jobs = fields.List("jobs");
    RETURN_IF_ERROR(fields.Finish());

    ASSIGN_OR_RETURN(const Scenario scenario,
                     At("\"canary_scenario\"", ScenarioNamed(canary_scenario)));
    for (size_t i = 0; i < jobs.size(); ++i)
      RETURN_IF_ERROR(At(absl::StrCat("job ", i + 1), ReadJob(*jobs[i])));
    if (plan_.jobs.empty()) return Invalid("\"jobs\": there is nothing to run");
    if (!target_.empty() && !IsInAJob(target_)) {
      plan_.warnings.push_back(
          absl::StrCat("no job of this plan tests ", target_,
                       "; --target is only for the jobs that name no targets"));
    }
    if (canaries) {
      RETURN_IF_ERROR(AddNamedCanaries(*canaries, scenario));
    } else {
      AddUsualCanaries(scenario);
      ChooseWhatToMutate();
    }
    plan_.standalone = Standalone(json);
    return std::move(plan_);
  }

 private:
  // Such a plan was not written with the target in mind.
  bool IsForAnyTarget() const { return plan_.built_in || plan_.every_target; }

  bool IsInAJob(const std::string& target) const {
    return absl::c_any_of(plan_.jobs, [&](const Plan::Job& job) {
      return absl::c_any_of(job.choices, [&](const Plan::Choice& choice) {
        return choice.target->name == target;
      });
    });
  }

  bool VouchesForAJob(const Target& canary) const {
    for (const Plan::Job& job : plan_.jobs) {
      for (const Plan::Choice& choice : job.choices) {
        if (Vouches(canary.name, choice.target->name)) return true;
      }
    }
    return false;
  }

  absl::Status AddNamedCanaries(const Names& names, const Scenario& scenario) {
    for (const std::string& name : names) {
      ASSIGN_OR_RETURN(const Target* canary,
                       At("\"canaries\"", FindTarget(name)));
      plan_.digest_canaries.push_back({canary, scenario});
      if (VouchesForAJob(*canary)) {
        plan_.canaries.push_back({canary, scenario});
      } else {
        plan_.warnings.push_back(absl::StrCat(
            "the canary ", name,
            " says nothing of this plan's targets, and is left out"));
      }
    }
    return absl::OkStatus();
  }

  void AddUsualCanaries(const Scenario& scenario) {
    for (const Target* canary : legacy::CanariesForDigest())
      plan_.digest_canaries.push_back({canary, scenario});
    for (const Target& target : AllTargets()) {
      if (target.canary && VouchesForAJob(target))
        plan_.canaries.push_back({&target, scenario});
    }
  }

  // A mutant is run only by the controlled scheduler, so it can vouch only for
  // a plan that uses that.
  void ChooseWhatToMutate() {
    for (const Plan::Job& job : plan_.jobs) {
      for (const Plan::Choice& choice : job.choices) {
        const auto vouches = [&](const Plan::Choice& canary) {
          return Vouches(canary.target->name, choice.target->name);
        };
        const auto is_known = [&](const auto& known) {
          return known.first.target == choice.target;
        };
        if (job.command == Plan::Command::kExplore &&
            absl::c_none_of(plan_.canaries, vouches) &&
            absl::c_none_of(plan_.mutated, is_known))
          plan_.mutated.emplace_back(choice, job.strategy);
      }
    }
  }

  // What the plan includes comes before any file. What it loads is included.
  const Json* Included(const std::string& key) const {
    const auto found = included_.find(key);
    return found == included_.end() ? nullptr : &*found;
  }

  absl::StatusOr<Scenario> ScenarioNamed(const std::string& name) {
    const std::string key = "scenario " + name;
    if (const Json* json = Included(key)) {
      ASSIGN_OR_RETURN(Scenario scenario,
                       At(key, ScenarioFromJson(*json, folder_)));
      if (scenario.name.empty()) scenario.name = fs::path(name).stem();
      return scenario;
    }
    ASSIGN_OR_RETURN(Scenario scenario, LoadScenario(name, folder_));
    included_[key] = ToJson(scenario);
    if (!scenario.target.empty()) included_[key]["target"] = scenario.target;
    return scenario;
  }

  absl::StatusOr<Profile> ProfileNamed(const std::string& name) {
    const std::string key = "profile " + name;
    if (const Json* json = Included(key))
      return At(key, ProfileFromJson(*json));
    ASSIGN_OR_RETURN(Profile profile, LoadProfile(name, folder_));
    included_[key] = ToJson(profile);
    return profile;
  }

  std::string Standalone(const Json& written) const {
    const bool verifies = absl::c_any_of(plan_.jobs, [](const Plan::Job& job) {
      return job.command == Plan::Command::kVerify;
    });
    Json json = Versioned("plan", plan_.every_target || verifies ? 4
                                  : plan_.every_subject          ? 3
                                                                 : 2);
    json["name"] = plan_.name;
    json["included"] = included_;
    for (const auto& [field, value] : written.items()) {
      if (!json.contains(CanonicalField(field))) json[field] = value;
    }
    return Pretty(json);
  }

  // Of a job that names none. An empty name is the default target.
  Names TargetsFor(const Scenario& scenario) const {
    const std::string& named = target_.empty() ? scenario.target : target_;
    // A program's own targets come first.
    const bool own = AllTargets().front().subject.empty();
    if (!named.empty() || !(own ? plan_.every_target : plan_.every_subject))
      return {named};
    Names names;
    for (const Target& target : AllTargets()) {
      if (own ? target.subject.empty() : target.nightly)
        names.push_back(target.name);
    }
    return names;
  }

  absl::Status ReadJob(const Json& json) {
    Plan::Job job;
    std::optional<Names> scenarios;
    Names targets;
    Names profiles;
    Fields fields(json);
    fields.Get("command", job.command, CommandNames());
    job.name = Name(job.command);
    fields.Get("name", job.name);
    // An exhaustive search does not come in slices.
    fields.Get("strategy", job.strategy, StrategyNames());
    if (job.strategy == ExploreStrategy::kExhaustive)
      fields.Check("strategy", Invalid("must be pct, random, pos or mixed: a "
                                       "slice cannot be exhaustive"));
    fields.Get("share", job.share, 1e-6, 1e6);
    fields.Get("vary", job.vary);
    fields.Get("scenarios", scenarios);
    fields.Get("targets", targets);
    fields.Get("profiles", profiles);
    RETURN_IF_ERROR(fields.Finish());
    if (job.command == Plan::Command::kVerify) {
      if (!profiles.empty() || fields.Find("strategy") != nullptr)
        return Invalid(
            "a job that verifies has no \"profiles\" or \"strategy\"");
      // Each slice goes on with the search of the one before.
      job.vary = false;
    }
    if (scenarios && scenarios->empty())
      return Invalid("\"scenarios\": must not be empty");

    for (const std::string& name : scenarios.value_or(Names{"default"})) {
      ASSIGN_OR_RETURN(const Scenario named, ScenarioNamed(name));
      for (const std::string& target_name :
           targets.empty() ? TargetsFor(named) : targets) {
        ASSIGN_OR_RETURN(const Target* target, FindTarget(target_name));
        Scenario scenario = named;
        if (!scenarios && job.command == Plan::Command::kRun) {
          ASSIGN_OR_RETURN(scenario, ScenarioNamed(UsualScenario(*target)));
        }
        RETURN_IF_ERROR(
            AddChoices(job, target, scenario, profiles,
                       /*optional=*/scenarios || !profiles.empty()));
      }
    }
    if (!job.choices.empty()) plan_.jobs.push_back(std::move(job));
    return absl::OkStatus();
  }

  // A plan for any target leaves out what does not fit. It says so unless the
  // part is `optional`: a scenario or a profile beside the usual ones.
  absl::Status AddChoices(Plan::Job& job, const Target* target,
                          Scenario scenario, const Names& profiles,
                          bool optional) {
    if (absl::Status fits = Fits(job, *target, scenario); !fits.ok()) {
      if (!IsForAnyTarget()) return fits;
      if (optional && plan_.every_target) return absl::OkStatus();
      plan_.warnings.push_back(absl::StrCat("job ", Quoted(job.name),
                                            " leaves out ", target->name, ": ",
                                            fits.message()));
      return absl::OkStatus();
    }
    if (profiles.empty()) AddChoice(job, {target, scenario});
    for (const std::string& profile : profiles) {
      ASSIGN_OR_RETURN(scenario.yield, ProfileNamed(profile));
      AddChoice(job, {target, scenario});
      if (target->sites.empty()) continue;
      for (const std::string& warning :
           UnknownSites(job.choices.back().scenario.yield, target->sites))
        plan_.warnings.push_back(warning);
    }
    return absl::OkStatus();
  }

  // In a plan for many targets, another subject's site is no mistake.
  void AddChoice(Plan::Job& job, Plan::Choice choice) const {
    if (plan_.every_target || (plan_.every_subject && choice.target->nightly)) {
      std::erase_if(choice.scenario.yield.sites, [&](const auto& entry) {
        return !absl::c_linear_search(choice.target->sites, entry.first) &&
               IsABuiltInSite(entry.first);
      });
    }
    job.choices.push_back(std::move(choice));
  }

  absl::Status Fits(const Plan::Job& job, const Target& target,
                    const Scenario& scenario) const {
    if (job.command == Plan::Command::kRun)
      return Workload::Make(scenario, target).status();
    ExploreJob probe({&target, scenario});
    probe.max_schedules = IsForAnyTarget() ? kSchedulesOfAProbe : 1;
    probe.processes = 1;
    probe.explain = false;
    ASSIGN_OR_RETURN(const ExploreResult result, RunExplore(probe));
    // In a plan of the user's own, the job's slices are inconclusive.
    return IsForAnyTarget() && !result.unseen.empty() ? Invalid(result.reason)
                                                      : absl::OkStatus();
  }

  const fs::path folder_;
  const std::string& target_;
  Json included_ = Json::object();
  Plan plan_;
};

Plan ForASingleSubject(Plan plan) {
  std::erase_if(plan.canaries, [](const Plan::Choice& canary) {
    return !legacy::WasCanaryOfSingleSubjectPlan(*canary.target);
  });
  for (Plan::Job& job : plan.jobs) {
    std::erase_if(job.choices, [](const Plan::Choice& choice) {
      return !legacy::WasInSingleSubjectPlan(*choice.target);
    });
  }
  return plan;
}

}  // namespace

const std::string& Name(Plan::Command command) {
  return CommandNames()[static_cast<size_t>(command)];
}

size_t Plan::Job::CountTargets() const {
  std::set<const Target*> targets;
  for (const Choice& choice : choices) targets.insert(choice.target);
  return targets.size();
}

std::optional<Plan> Plan::EarlierForm(const std::string& digest) const {
  absl::StatusOr<Plan> earlier = *this;
  if (built_in) {
    earlier = PlanReader(name, target)
                  .Read(ParseJson(legacy::EarlierBuiltInPlan()).value());
  }
  if (!earlier.ok()) return std::nullopt;
  earlier->duration = duration;
  if (earlier->every_subject && earlier->Digest() != digest)
    earlier = ForASingleSubject(*std::move(earlier));
  if (earlier->Digest() != digest) return std::nullopt;
  return *std::move(earlier);
}

absl::StatusOr<Plan> LoadPlan(const std::string& name,
                              const std::string& target) {
  ASSIGN_OR_RETURN(const Json json, LoadJson("plan", name));
  return At(name, PlanReader(name, target).Read(json));
}

}  // namespace linstress

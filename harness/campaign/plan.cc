#include "harness/campaign/plan.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/explore/explorer.h"
#include "harness/target/registry.h"
#include "harness/workload/built_in.h"
#include "harness/workload/workload.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

class PlanReader {
 public:
  PlanReader(const std::string& name, const std::string& target)
      : folder_(fs::path(name).parent_path()), target_(target) {
    const Names built_in = BuiltInNames("plan");
    built_in_ = std::count(built_in.begin(), built_in.end(), name) > 0;
    plan_.name = fs::path(name).stem();
  }

  absl::StatusOr<Plan> Read(const Json& json) {
    std::string description;
    Names canaries;
    for (const Target& target : AllTargets()) {
      if (target.canary) canaries.push_back(target.name);
    }
    std::string canary_scenario = "default";
    Fields fields(json);
    fields.Format("plan");
    fields.Require({"jobs"});
    fields.Get("name", plan_.name);
    fields.Get("description", description);
    fields.Get("duration", plan_.duration);
    fields.Get("slice", plan_.slice);
    fields.Get("max_bundles", plan_.max_bundles, 1, 100'000);
    fields.Get("bundles_per_group", plan_.bundles_per_group, 1, 100'000);
    fields.Get("canaries", canaries);
    fields.Get("canary_scenario", canary_scenario);
    fields.Get("canary_limit", plan_.canary_limit);
    const std::vector<const Json*> jobs = fields.List("jobs");
    RETURN_IF_ERROR(fields.Finish());

    ASSIGN_OR_RETURN(
        const Scenario scenario,
        At("\"canary_scenario\"", LoadScenario(canary_scenario, folder_)));
    for (const std::string& name : canaries) {
      ASSIGN_OR_RETURN(const Target* canary,
                       At("\"canaries\"", FindTarget(name)));
      plan_.canaries.push_back({canary, scenario});
    }
    for (size_t i = 0; i < jobs.size(); ++i)
      RETURN_IF_ERROR(At(absl::StrCat("job ", i + 1), ReadJob(*jobs[i])));
    if (plan_.jobs.empty()) return Invalid("\"jobs\": there is nothing to run");
    return std::move(plan_);
  }

 private:
  absl::Status ReadJob(const Json& json) {
    Plan::Job job;
    Names scenarios = {"default"};
    Names targets;
    Names profiles;
    Fields fields(json);
    fields.Get("command", job.command, Names{"run", "explore"});
    job.name = job.command == Plan::Command::kRun ? "run" : "explore";
    fields.Get("name", job.name);
    // An exhaustive search does not come in slices.
    fields.Get("strategy", job.strategy, Names{"pct", "random"});
    fields.Get("share", job.share, 1e-6, 1e6);
    fields.Get("vary", job.vary);
    fields.Get("scenarios", scenarios);
    fields.Get("targets", targets);
    fields.Get("profiles", profiles);
    RETURN_IF_ERROR(fields.Finish());
    if (scenarios.empty()) return Invalid("\"scenarios\": must not be empty");

    for (const std::string& name : scenarios) {
      ASSIGN_OR_RETURN(Scenario scenario, LoadScenario(name, folder_));
      for (const std::string& target :
           targets.empty() ? Names{target_.empty() ? scenario.target : target_}
                           : targets) {
        RETURN_IF_ERROR(AddChoices(job, target, scenario, profiles));
      }
    }
    if (!job.choices.empty()) plan_.jobs.push_back(std::move(job));
    return absl::OkStatus();
  }

  absl::Status AddChoices(Plan::Job& job, const std::string& name,
                          Scenario scenario, const Names& profiles) {
    ASSIGN_OR_RETURN(const Target* target, FindTarget(name));
    // The built-in plan is for any target, so what does not fit is left out.
    if (absl::Status fits = Fits(job, *target, scenario); !fits.ok()) {
      if (!built_in_) return fits;
      plan_.warnings.push_back(absl::StrCat(
          "job ", Quoted(job.name), " leaves out a part: ", fits.message()));
      return absl::OkStatus();
    }
    if (profiles.empty()) job.choices.push_back({target, scenario});
    for (const std::string& profile : profiles) {
      ASSIGN_OR_RETURN(scenario.yield, LoadProfile(profile, folder_));
      job.choices.push_back({target, scenario});
      if (target->sites.empty()) continue;
      for (const std::string& warning :
           UnknownSites(scenario.yield, target->sites))
        plan_.warnings.push_back(warning);
    }
    return absl::OkStatus();
  }

  static absl::Status Fits(const Plan::Job& job, const Target& target,
                           const Scenario& scenario) {
    if (job.command == Plan::Command::kRun)
      return Workload::Make(scenario, target).status();
    ExploreJob probe({&target, scenario});
    probe.max_schedules = 1;
    probe.processes = 1;
    return RunExplore(probe).status();
  }

  const fs::path folder_;
  const std::string& target_;
  bool built_in_;
  Plan plan_;
};

int Scaled(Random& random, int value, int min, int max) {
  const double factor = std::exp2(2 * random.Fraction() - 1);
  return std::clamp(static_cast<int>(std::lround(value * factor)),
                    std::min(min, value), max);
}

void Vary(Random& random, Scenario& scenario) {
  scenario.threads = Scaled(random, scenario.threads, 2, kMaxThreads);
  scenario.keys = Scaled(random, scenario.keys, 2, kMaxKeys);
  scenario.prefill = std::min(1.0, scenario.prefill * random.Between(0, 8) / 4);
  const double rate = std::exp2(random.Between(-2, 2));
  const auto scale = [&](Pause& pause) {
    pause.probability = std::min(1.0, pause.probability * rate);
  };
  scale(scenario.yield.others);
  for (auto& [site, pause] : scenario.yield.sites) scale(pause);
  ExploreShape& shape = scenario.explore;
  shape.keys = shape.keys.value_or(random.Between(2, 6));
  shape.threads = shape.threads.value_or(random.Between(2, 4));
  shape.operations = shape.operations.value_or(random.Between(1, 3));
  shape.sys_operations = shape.sys_operations.value_or(random.Between(1, 4));
  shape.depth = random.Between(2, 5);
}

}  // namespace

std::string Plan::Digest() const {
  uint64_t digest = 0;
  const auto add = [&](const std::string& text,
                       const std::vector<Choice>& choices) {
    std::string all = text;
    for (const Choice& choice : choices)
      absl::StrAppend(&all, choice.target->name,
                      Compact(ToJson(choice.scenario)));
    for (const char byte : all)
      digest = SubSeed(digest, static_cast<uint8_t>(byte));
  };
  add(absl::FormatDuration(slice), canaries);
  for (const Job& job : jobs) {
    add(Compact({job.name, job.command, job.strategy, job.share, job.vary}),
        job.choices);
  }
  return absl::StrCat(absl::Hex(digest, absl::kZeroPad16));
}

absl::StatusOr<Plan> LoadPlan(const std::string& name,
                              const std::string& target) {
  ASSIGN_OR_RETURN(const Json json, LoadJson("plan", name));
  return At(name, PlanReader(name, target).Read(json));
}

Slice Slices::Next() {
  // The job that is furthest behind its share.
  const auto lead = [&](size_t job) {
    return static_cast<double>(given_[job]) / plan_.jobs[job].share;
  };
  size_t next = 0;
  for (size_t job = 1; job < given_.size(); ++job) {
    if (lead(job) < lead(next)) next = job;
  }
  const Plan::Job& job = plan_.jobs[next];
  // Below 2^53, so that every JSON reader keeps it exact.
  const uint64_t seed =
      SubSeed(seed_, 0) % 1'000'000'000'000 + count_++ * shards_ + shard_ - 1;
  const uint64_t choices = job.choices.size();
  Slice slice{&job,
              job.choices[(given_[next]++ + (shard_ - 1) * choices / shards_) %
                          choices],
              seed};
  if (Random random(seed); job.vary) Vary(random, slice.choice.scenario);
  return slice;
}

}  // namespace linstress

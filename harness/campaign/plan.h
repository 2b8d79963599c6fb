// A campaign's plan.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_
#define LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

struct Plan {
  enum class Command : uint8_t { kRun, kExplore, kVerify };

  // One target under one scenario, with the profile already in it.
  struct Choice {
    const Target* target;
    Scenario scenario;
  };

  struct Job {
    size_t CountTargets() const;

    std::string name;
    Command command = Command::kRun;
    ExploreStrategy strategy = ExploreStrategy::kPct;
    double share = 1;
    bool vary = true;
    std::vector<Choice> choices;
  };

  // Returns a text that is equal for two plans that do the same work.
  std::string Digest() const;
  // Returns this plan as an earlier release had it, if that has `digest`.
  std::optional<Plan> EarlierForm(const std::string& digest) const;

  std::string name;
  // Its jobs have each nightly target in place of the default one.
  bool every_subject = false;
  // Its jobs have each of the program's own targets in place of the first.
  bool every_target = false;
  bool built_in = false;
  // This is the name that LoadPlan was given for the jobs that name none.
  std::string target;
  absl::Duration duration = absl::Hours(1);
  absl::Duration slice = absl::Seconds(2);
  int max_bundles = 20;
  int bundles_per_group = 2;
  // Known faults in the kin of its targets. A campaign that misses one cannot
  // vouch for anything.
  std::vector<Choice> canaries;
  // A choice that a job explores, for each target that no canary vouches for,
  // unless it names its canaries. Its mutants take their place.
  std::vector<std::pair<Choice, ExploreStrategy>> mutated;
  // The digest counts these canaries, which do not depend on the targets.
  std::vector<Choice> digest_canaries;
  absl::Duration canary_limit = absl::Seconds(60);
  std::vector<Job> jobs;
  // About what was left out.
  std::vector<std::string> warnings;
  // The text of a plan that does the same, and needs no other file.
  std::string standalone;
};

const std::string& Name(Plan::Command command);

// Jobs that name no target get `target`.
absl::StatusOr<Plan> LoadPlan(const std::string& name,
                              const std::string& target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_

// A campaign's plan, and the slices of work that it is cut into.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_
#define LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_

#include <cstdint>
#include <string>
#include <vector>

#include "harness/workload/scenario.h"
#include "linstress/explore.h"

namespace linstress {

struct Plan {
  enum class Command : uint8_t { kRun, kExplore };

  // One target under one scenario, with the profile already in it.
  struct Choice {
    const Target* target;
    Scenario scenario;
  };

  struct Job {
    std::string name;
    Command command = Command::kRun;
    ExploreStrategy strategy = ExploreStrategy::kPct;
    double share = 1;
    bool vary = true;
    std::vector<Choice> choices;
  };

  // Equal for two plans that do the same work.
  std::string Digest() const;

  std::string name;
  absl::Duration duration = absl::Hours(1);
  absl::Duration slice = absl::Seconds(2);
  int max_bundles = 20;
  int bundles_per_group = 2;
  // Known faults. A campaign that misses one cannot vouch for anything.
  std::vector<Choice> canaries;
  absl::Duration canary_limit = absl::Seconds(60);
  std::vector<Job> jobs;
  // About what was left out.
  std::vector<std::string> warnings;
};

// Jobs that name no target get `target`.
absl::StatusOr<Plan> LoadPlan(const std::string& name,
                              const std::string& target);

struct Slice {
  const Plan::Job* job;
  Plan::Choice choice;
  uint64_t seed;
};

// A shard's slices, in order. They depend only on the arguments, and no two
// slices of any shards have the same seed.
class Slices {
 public:
  Slices(const Plan& plan, uint64_t seed, int shard, int shards)
      : plan_(plan),
        seed_(seed),
        shard_(shard),
        shards_(shards),
        given_(plan.jobs.size()) {}

  Slice Next();

 private:
  const Plan& plan_;
  const uint64_t seed_;
  const uint64_t shard_;
  const uint64_t shards_;
  uint64_t count_ = 0;
  std::vector<uint64_t> given_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_PLAN_H_

// The slices of work that a plan is cut into.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_SLICES_H_
#define LINSTRESS_HARNESS_CAMPAIGN_SLICES_H_

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "harness/campaign/plan.h"

namespace linstress {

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
        given_(plan.jobs.size()),
        served_(plan.jobs.size()) {}

  Slice Next();
  // Returns the next slice of a job that has not yet given each of its targets
  // one, if there is such a job.
  std::optional<Slice> NextOwed();

 private:
  Slice NextOf(size_t next);

  const Plan& plan_;
  const uint64_t seed_;
  const uint64_t shard_;
  const uint64_t shards_;
  uint64_t count_ = 0;
  // These are indexed by the job.
  std::vector<uint64_t> given_;
  std::vector<std::set<const Target*>> served_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_SLICES_H_

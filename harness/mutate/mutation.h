// Breaks a target at one site at a time, and explores each such mutant.
//
// It goes in rounds, each with more schedules than the last. The unchanged
// target is first in every one, so no mutant gets more than it has passed.

#ifndef LINSTRESS_HARNESS_MUTATE_MUTATION_H_
#define LINSTRESS_HARNESS_MUTATE_MUTATION_H_

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "harness/explore/explorer.h"

namespace linstress {

struct Mutant {
  Edit edit;
  // kViolation if it was caught, and kPass if it survived.
  Verdict verdict = Verdict::kInconclusive;
  uint64_t schedules = 0;
  double seconds = 0;
  // Of the failure, or why there is no verdict.
  std::string summary = "there was no time to try it";
  FailureKind kind = {};
  bool tried = false;
};

// Its verdict and its failure are the unchanged target's.
struct Mutation : Result {
  size_t Count(Verdict of_mutants) const;

  uint64_t schedules = 0;
  // In the order of the source. None unless the target passed.
  std::vector<Mutant> mutants;
};

// The job's duration is for all of it, and its schedules are for each mutant.
// `progress` gets the share that is done.
absl::StatusOr<Mutation> Mutate(
    const ExploreJob& job,
    const std::function<void(const Mutation&, double share)>& progress =
        nullptr);

// Those that it catches, the soonest first.
absl::StatusOr<std::vector<Edit>> CaughtMutants(const ExploreJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_MUTATE_MUTATION_H_

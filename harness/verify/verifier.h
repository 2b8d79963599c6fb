// Verifies a target: every execution of each small program, up to a size.

#ifndef LINSTRESS_HARNESS_VERIFY_VERIFIER_H_
#define LINSTRESS_HARNESS_VERIFY_VERIFIER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/explore/explorer.h"
#include "harness/verify/search_state.h"

namespace linstress {

// Says how a size is going.
struct VerifyProgress {
  // This names its programs.
  std::string programs;
  uint64_t executions;
  // This is a rough guess at how many it has in all, if there is one yet.
  std::optional<double> estimate;
  double executions_per_second;
};

// Of an exploration's fields, it heeds those that are not about sampling.
struct VerifyJob : ExploreJob {
  explicit VerifyJob(ExploreJob job) : ExploreJob(std::move(job)) {}

  // It does only this part of each size. The first is 0.
  int shard = 0;
  int shards = 1;
  // It goes on from here.
  SearchState state;
  // It goes through at most this many sizes.
  size_t most_sizes = SIZE_MAX;
  // The processes pause this often, so that `on_pause` has all that they did.
  absl::Duration between_pauses = absl::Seconds(5);

  std::function<void(const VerifyProgress& progress)> on_progress;
  std::function<void(const SizeTotals& size)> on_size;
  std::function<void(const SearchState& state)> on_pause;
};

struct VerifyResult : Result {
  SearchState state;
  // A limit or an interrupt ended it, so it could go on.
  bool cut_short = false;
  // A failure or an obstacle was here, in the size after those that finished.
  SearchPosition end;
  // For a pass, this says exactly what was covered.
  std::string space;
  // These count the finished sizes. Unless it passed, they count the next too.
  uint64_t programs = 0;
  uint64_t executions = 0;
  uint64_t blocked = 0;
};

absl::StatusOr<VerifyResult> RunVerify(const VerifyJob& job);

// Sets the counts and the space of a result from its state.
void DescribeCoverage(const VerifyJob& job, VerifyResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_VERIFIER_H_

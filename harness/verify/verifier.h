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
  // Each execution has a process of its own, even before that is seen to be
  // needed.
  bool isolates = false;
  // It goes on from here.
  SearchState state;
  // The processes pause this often, so that `on_pause` has all that they did.
  absl::Duration between_pauses = absl::Seconds(5);

  std::function<void(const VerifyProgress& progress)> on_progress;
  std::function<void(const SizeTotals& size)> on_size;
  // It starts again from the first size, and isolates.
  std::function<void()> on_isolating;
  // A search can go on from each state that this is given.
  std::function<void(const SearchState& state)> on_pause;
};

struct VerifyResult : Result {
  SearchState state;
  // A limit or an interrupt ended it, so it could go on.
  bool cut_short = false;
  // A failure or an obstacle was here, in the size after those that finished.
  SearchPosition end;
  // This says exactly what the finished sizes cover.
  std::string space;
  // These count the finished sizes. Unless it passed, they count the next too.
  PassTotals totals;
};

absl::StatusOr<VerifyResult> RunVerify(const VerifyJob& job);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_VERIFIER_H_

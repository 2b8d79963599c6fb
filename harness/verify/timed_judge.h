// Judges the history of a directed execution under each timing of its graph.

#ifndef LINSTRESS_HARNESS_VERIFY_TIMED_JUDGE_H_
#define LINSTRESS_HARNESS_VERIFY_TIMED_JUDGE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "harness/bodies/test_body.h"
#include "harness/verify/timings.h"

namespace linstress {

class TimedJudge {
 public:
  struct Judgement {
    // The history is not linearizable under this timing.
    std::optional<std::vector<Timings::Moment>> failing = {};
    // The graph has no feasible timing, and its history would not be
    // linearizable if only happens-before ordered the operations.
    bool needs_fence = false;
  };

  explicit TimedJudge(Timings& timings) : timings_(timings) {}

  // Call it when the program changes.
  void Forget() { passed_.clear(); }

  // The timings must have been loaded. `calls` are the graph's, in the order in
  // which they ran.
  Judgement Judge(ParallelHistory& history, std::span<const NodeIndex> calls);

 private:
  void Sign();
  bool PassesForEachKey();
  bool Passes(Timings::Timing timing);

  Timings& timings_;
  ParallelHistory* history_ = nullptr;
  // This is each operation's position among the history's parallel ones.
  std::vector<uint8_t> positions_;
  std::vector<ParallelHistory::Moment> moments_;
  // A signature has the results, and all that is known of the timings.
  std::vector<uint64_t> signature_;
  absl::flat_hash_set<std::vector<uint64_t>> passed_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_TIMED_JUDGE_H_

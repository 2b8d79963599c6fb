// Runs programs in the test's own process, with and without reduction.

#ifndef LINSTRESS_HARNESS_TESTING_WALKS_H_
#define LINSTRESS_HARNESS_TESTING_WALKS_H_

#include <gtest/gtest.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>

#include "harness/bodies/operations/program_body.h"
#include "harness/strategies/exhaustive.h"
#include "harness/util/process.h"
#include "harness/verify/graph_walk.h"

namespace linstress {

// Make it with `new`, and never destroy it, as in a child of `verify`.
class Walks {
 public:
  struct Result {
    uint64_t executions = 0;
    uint64_t blocked = 0;
    bool needs_fence = false;
    bool must_not_wake = false;
    // A search with no reduction had too many schedules.
    bool gave_up = false;
    std::optional<FailureKind> failure = {};
  };

  explicit Walks(Target target)
      : target_(std::move(target)),
        trials_(target_, {.semantics = {.leaks = Leaks::kOff}}, counts_[0]) {}

  const Target& target() const { return target_; }

  // `on_execution` is called after each complete one. A failure's log must
  // replay as that failure.
  Result Verify(const Program& program, MemoryModel memory,
                const std::function<void()>& on_execution) {
    Result result;
    for (const bool wakes_loops : {true, false}) {
      GraphWalk walk(trials_, memory, wakes_loops);
      walk.SetBody(ProgramBody::Make(target_, program), {});
      // The first execution of a thread sets it up.
      trials_.Replay({});
      result = {};
      GoDown(walk, walk.VisitRoot(), on_execution, result);
      if (!result.must_not_wake) break;
    }
    return result;
  }

  // Tries every interleaving, with every source and place that is consistent.
  Result Exhaust(const Program& program, MemoryModel memory,
                 uint64_t most_schedules,
                 const std::function<void()>& on_execution) {
    constexpr int kNoBound = 1000;
    // A loop could have them without end.
    constexpr int kMostStaleReads = 6;
    const bool weak = memory == MemoryModel::kWeak;
    trials_.SetBody(ProgramBody::Make(target_, program));
    ExhaustiveStrategy strategy(
        {kNoBound, kMostStaleReads, RareEvents::kMostSpurious},
        {.only = Setting{.weak_memory = weak,
                         .exact_memory = weak,
                         .commuting_steps = weak}});
    Result result;
    trials_.Run(strategy, [&](const std::optional<Finding>& finding) {
      if (finding) result.failure = finding->kind;
      if (!finding) on_execution();
      result.gave_up = !finding && ++result.executions == most_schedules;
      return finding || result.gave_up;
    });
    return result;
  }

 private:
  bool GoDown(GraphWalk& walk, Visit visit,
              const std::function<void()>& on_execution, Result& result) {
    EXPECT_NE(visit.kind, Visit::Kind::kObstructed) << walk.reason();
    EXPECT_NE(visit.kind, Visit::Kind::kDiffered) << walk.reason();
    if (visit.kind == Visit::Kind::kFailed) {
      const Recording& recording = *walk.failure().failure.recording;
      result.failure = recording.kind;
      const std::optional<Finding> again = trials_.Replay(recording.schedule);
      EXPECT_TRUE(again && again->kind == recording.kind);
    }
    result.needs_fence |=
        visit.needs_fence || visit.kind == Visit::Kind::kExcused;
    result.must_not_wake = visit.kind == Visit::Kind::kMustNotWake;
    if (visit.ends_walk()) return visit.kind == Visit::Kind::kExcused;
    result.blocked += visit.kind == Visit::Kind::kBlocked ? 1 : 0;
    if (visit.kind == Visit::Kind::kComplete) {
      ++result.executions;
      on_execution();
    }
    for (uint32_t child = 0; child < walk.children(); ++child) {
      if (!GoDown(walk, walk.VisitChild(child), on_execution, result))
        return false;
      walk.Ascend();
    }
    return true;
  }

  const Target target_;
  const Shared<TrialCounts> counts_;
  Trials trials_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_WALKS_H_

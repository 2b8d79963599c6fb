// Walks the tree of one test body's execution graphs, depth first.
//
// A node of the tree is a graph, and its children are the branches that were
// found while it ran, the last found first. The tree depends only on the body,
// so a path of child numbers names a graph in any process. Memory grows with
// the depth of the tree, and not with its size.

#ifndef LINSTRESS_HARNESS_VERIFY_GRAPH_WALK_H_
#define LINSTRESS_HARNESS_VERIFY_GRAPH_WALK_H_

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "harness/trials/trials.h"
#include "harness/verify/director.h"
#include "harness/verify/piece.h"
#include "harness/verify/timed_judge.h"

namespace linstress {

// Says what became of one node of the tree.
struct Visit {
  enum class Kind : uint8_t {
    // It was not run, or nothing came of it.
    kNothing,
    kComplete,
    kBlocked,
    // The rest end the walk, and leave the process unfit for another.
    kFailed,
    // It failed, but real time rules the graph out, and all those below it.
    kExcused,
    kObstructed,
    // The same choices gave another execution.
    kDiffered,
    // The search must start again, and wake no loop in place.
    kMustNotWake,
  };

  bool ends_walk() const { return kind >= Kind::kFailed; }

  Kind kind = Kind::kNothing;
  // The history is linearizable only because real time acts as a fence.
  bool needs_fence = false;
  uint32_t operations = 0;
};

class GraphWalk final : private Director::Listener {
 public:
  // See Director::PlanToExtend for `wakes_loops`.
  GraphWalk(Trials& trials, MemoryModel memory, bool wakes_loops);

  // Each execution has this setting.
  void SetBody(const Body& body, const Setting& setting);

  // Goes to the root, or down to a child of the last node that was visited.
  Visit VisitRoot();
  Visit VisitChild(uint32_t child);
  // Goes up one level, so that the next child is a later sibling.
  void Ascend();
  // Returns how many children the present node has.
  uint32_t children() const {
    return static_cast<uint32_t>(levels_.back().end - levels_.back().first);
  }

  // For kFailed, this is the outline of an execution that can be replayed.
  Recorded& failure() { return *failure_; }
  // For kExcused this is a kind of failure, and for the next two a sentence.
  const std::string& reason() const { return reason_; }
  const Director::Report& last_report() const { return director_.report(); }
  // A failure of this kind came up while a loop was being looked into.
  const std::string& passed_over() const { return passed_over_; }
  const std::string& waiting_site() const { return director_.waiting_site(); }

 private:
  // These are a node's graph, and its part of the list of branches.
  struct Level {
    size_t graph;
    size_t first;
    size_t end;
  };

  void OnComplete() override;
  void Carry(Parcel& parcel) override {
    parcel.Carry(completed_, failing_order_);
  }

  bool CanRun();
  Visit Run();
  Visit Judge(const std::optional<Finding>& finding);
  std::optional<Finding> Execute();
  void Probe();
  bool LearnWait();
  Visit JudgeFinding(const Finding& finding);
  Visit Reproduce(const std::vector<NodeIndex>& order);
  Visit Stopped(Visit::Kind kind, std::string reason);

  Trials& trials_;
  const bool wakes_loops_;
  Setting setting_;
  Consistency consistency_;
  Branching branching_;
  WaitingLoops loops_;
  KnownWaits waits_;
  Director director_;
  Timings timings_{consistency_};
  TimedJudge judge_{timings_};

  // There is one graph for each revisit on the path.
  std::deque<ExecutionGraph> graphs_;
  std::vector<Level> levels_;
  // The present node's graph was this before it ran.
  ExecutionGraph start_;
  std::optional<size_t> kept_bytes_;
  // The last run may have been blocked by a value that meant something else.
  bool has_lost_trust_ = false;
  // This is for a probe, or for the part of a graph that led to a failure.
  ExecutionGraph part_;
  std::vector<NodeIndex> numbers_;
  // This is what came of the last complete graph. If it failed, its nodes are
  // to run in that order.
  Visit completed_;
  std::vector<NodeIndex> failing_order_;
  std::optional<Recorded> failure_;
  std::string reason_;
  std::string passed_over_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_GRAPH_WALK_H_

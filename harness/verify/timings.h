// The timings of an execution graph: the orders in which its operations may
// have been called and have returned.
//
// One graph stands for many timings, and a history may be linearizable under
// all but one of them. A timing is feasible if the graph stays consistent when
// each return happens before every later call. Two such edges always have a
// shortcut that is one edge, so feasibility is a matter of pairs: an operation
// cannot return before certain others have been called.
//
// More order can only make a history harder to linearize. So it is enough to
// try the timings in which each operation is called as late, and returns as
// early, as some order of the returns allows.

#ifndef LINSTRESS_HARNESS_VERIFY_TIMINGS_H_
#define LINSTRESS_HARNESS_VERIFY_TIMINGS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/engine/memory/consistency.h"

namespace linstress {

class Timings {
 public:
  // It has a bit for each operation.
  using Operations = uint64_t;
  static constexpr int kMostOperations = 64;

  // A moment is the call of an operation, or its return.
  struct Moment {
    uint8_t operation;
    bool returns;
  };
  using Timing = std::span<const Moment>;
  // It returns whether to stop.
  using Visit = absl::FunctionRef<bool(Timing timing)>;

  explicit Timings(Consistency& consistency) : consistency_(consistency) {}

  // Finds the graph's operations, and numbers them lane by lane. Among seq_cst
  // accesses and weaker ones it may allow too much, until Refine.
  void Load(const ExecutionGraph& graph);
  void Refine();

  int size() const { return static_cast<int>(calls_.size()); }
  Operations all() const {
    return size() == 0 ? 0 : ~Operations{0} >> (64 - size());
  }
  NodeIndex CallOf(int operation) const { return calls_[operation]; }
  // Each operation must have these called before it returns.
  const std::vector<Operations>& needs() const { return needs_; }

  // Visits the feasible timings of some operations that have the most order.
  // Returns whether it was stopped.
  bool ForEachTightest(Operations some, Visit visit);
  // Visits the timings that have little more order than happens-before,
  // feasible or not.
  bool ForEachLoosest(Visit visit);

  // Returns an order of the graph's nodes that has this timing, and no stale
  // read if it can do without. It is empty if the timing is not feasible.
  std::vector<NodeIndex> LayOut(Timing timing);

 private:
  Operations Among(const std::vector<NodeIndex>& nodes,
                   const LaneClock& set) const;
  void FindSequentialPasts();
  void FindCoherentPasts();
  static void AddEdge(ExecutionGraph& graph, NodeIndex from, NodeIndex to);
  bool GoOnTightly(Operations some, Operations called, Operations returned,
                   Visit visit);
  bool GoOnLoosely(Operations called, Operations returned, Visit visit);
  void Append(Operations operations, bool returns);

  Consistency& consistency_;
  const ExecutionGraph* graph_ = nullptr;
  bool exact_ = false;
  std::vector<NodeIndex> calls_;
  // It is kNoNode for an operation that has not returned.
  std::vector<NodeIndex> returns_;
  std::vector<Operations> needs_;
  // Each operation must have these returned before it is called.
  std::vector<Operations> follows_;
  std::vector<Moment> timing_;

  // For each node, these must be called before anything after it returns.
  std::vector<LaneClock> pasts_;
  std::vector<LaneClock> by_key_;
  ExecutionGraph edited_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_TIMINGS_H_

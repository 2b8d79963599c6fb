#include "harness/verify/graph_walk.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace linstress {

GraphWalk::GraphWalk(Trials& trials, MemoryModel memory, bool wakes_loops)
    : trials_(trials),
      wakes_loops_(wakes_loops),
      consistency_(/*sequential=*/memory == MemoryModel::kSc),
      director_(trials.execution(), branching_, loops_),
      graphs_(1) {}

void GraphWalk::SetBody(const Body& body, const Setting& setting) {
  trials_.SetBody(body);
  setting_ = setting;
  judge_.Forget();
}

Visit GraphWalk::VisitRoot() {
  graphs_[0].Clear();
  branching_.branches().clear();
  branching_.Start(graphs_[0], {});
  levels_.assign(1, {0, 0, 0});
  return Run();
}

Visit GraphWalk::VisitChild(uint32_t child) {
  const Level parent = levels_.back();
  std::vector<Branch>& branches = branching_.branches();
  branches.resize(parent.end);
  const Branch branch = branches[parent.end - 1 - child];
  if (graphs_.size() == parent.graph + 1) graphs_.emplace_back();
  levels_.push_back(
      {parent.graph + (branch.kind == Branch::Kind::kRevisit ? 1 : 0),
       parent.end, parent.end});
  branching_.Take(branch, graphs_[parent.graph], graphs_[parent.graph + 1]);
  if (CanRun()) return Run();
  levels_.back().end = branches.size();
  return {branching_.woke_unsoundly() ? Visit::Kind::kMustNotWake
                                      : Visit::Kind::kNothing};
}

bool GraphWalk::CanRun() {
  return !branching_.conflicts() && !branching_.woke_unsoundly() &&
         consistency_.Holds(branching_.graph());
}

void GraphWalk::Ascend() { levels_.pop_back(); }

// After a probe the graph runs again, just as if its loop had been known.
std::optional<Finding> GraphWalk::RunAndProbe() {
  ExecutionGraph& graph = branching_.graph();
  const RareEvents rare = branching_.rare();
  while (true) {
    const int size = graph.size();
    const size_t branches = branching_.branches().size();
    director_.PlanToExtend(setting_, wakes_loops_);
    std::optional<Finding> finding = trials_.Run(director_);
    report_ = director_.Conclude(!finding && !trials_.refused());
    if (!finding && report_.ending == Director::Ending::kNeedsRerun && CanRun())
      continue;
    if (finding || report_.ending != Director::Ending::kNeedsProbe)
      return finding;

    const WaitingLoops::Repetition loop = director_.loop();
    part_.Restrict(graph, 0, graph[graph.last(report_.lane)].past, numbers_);
    // The past may have only the first half of a step.
    branching_.Start(part_, {RareEvents::kMostSpurious, 0});
    branching_.AddPendingWrites();
    director_.PlanToProbe(setting_, report_.lane, loop);
    finding = trials_.Run(director_);
    report_ = director_.Conclude(!finding && !trials_.refused());
    if (finding || report_.ending == Director::Ending::kObstructed)
      return finding;
    loops_.Learn(loop, report_.probed_steps);

    graph.Truncate(size);
    branching_.branches().resize(branches);
    branching_.Start(graph, rare);
  }
}

Visit GraphWalk::Obstructed(std::string reason) {
  reason_ = std::move(reason);
  return {Visit::Kind::kObstructed};
}

Visit GraphWalk::Run() {
  const std::optional<Finding> finding = RunAndProbe();
  levels_.back().end = branching_.branches().size();
  if (trials_.refused()) return Obstructed(trials_.counts().refusal.Get());
  if (report_.ending == Director::Ending::kObstructed)
    return Obstructed(director_.obstacle());
  if (finding) return JudgeFinding(*finding);
  if (branching_.woke_unsoundly()) return {Visit::Kind::kMustNotWake};
  if (report_.stuck) {
    return Obstructed(absl::StrCat(
        "threads that wait",
        waiting_site().empty() ? "" : ", as at " + waiting_site() + ",",
        " went on only after a long timeout or more background steps, and the "
        "search cannot follow that"));
  }
  return report_.ending == Director::Ending::kComplete ? JudgeHistory()
         : report_.ending == Director::Ending::kBlocked
             ? Visit{Visit::Kind::kBlocked}
             : Visit{};
}

Visit GraphWalk::JudgeHistory() {
  ParallelHistory* const history = trials_.runner().parallel_history();
  if (history == nullptr) return {Visit::Kind::kComplete};
  const std::vector<NodeIndex>& calls = trials_.execution().graph_run().calls();
  static_assert(Timings::kMostOperations == 64);
  if (calls.size() > Timings::kMostOperations)
    return Obstructed("the search cannot follow more than 64 operations");
  timings_.Load(branching_.graph());
  const TimedJudge::Judgement judgement = judge_.Judge(*history, calls);
  if (!judgement.failing)
    return {Visit::Kind::kComplete, judgement.needs_fence};
  const std::vector<NodeIndex> order = timings_.LayOut(*judgement.failing);
  return Reproduce(order);
}

// The failure needs only the nodes that had run, in some real timing.
Visit GraphWalk::JudgeFinding(const Finding& finding) {
  ExecutionGraph whole = branching_.graph();
  part_.Restrict(whole, 0, report_.done, numbers_);
  branching_.Start(part_, branching_.rare());
  if (consistency_.Sort(part_, /*sequential=*/true))
    return Reproduce(std::vector(consistency_.order()));
  timings_.Load(part_);
  timings_.Refine();
  std::vector<NodeIndex> order;
  if (timings_.ForEachTightest(timings_.all(), [&](Timings::Timing timing) {
        order = timings_.LayOut(timing);
        return !order.empty();
      }))
    return Reproduce(order);
  reason_ = Name(finding.kind);
  return {Visit::Kind::kExcused};
}

Visit GraphWalk::Reproduce(const std::vector<NodeIndex>& order) {
  branching_.Start(branching_.graph(), branching_.rare());
  director_.PlanToFollow(setting_, order, report_.next_thread);
  const std::optional<Finding> finding = trials_.Run(director_);
  if (!finding) {
    return Obstructed(
        trials_.refused()
            ? trials_.counts().refusal.Get()
            : "a failure did not come back when its steps were taken again");
  }
  failure_ = trials_.Outline(finding);
  return {Visit::Kind::kFailed};
}

}  // namespace linstress

#include "harness/verify/graph_walk.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace linstress {

GraphWalk::GraphWalk(Trials& trials, MemoryModel memory, bool wakes_loops)
    : trials_(trials),
      wakes_loops_(wakes_loops),
      consistency_(/*sequential=*/memory == MemoryModel::kSc),
      director_(trials.execution(), branching_, loops_, waits_, *this),
      graphs_(1) {}

void GraphWalk::SetBody(const Body& body, const Setting& setting) {
  trials_.SetBody(body);
  setting_ = setting;
  judge_.Forget();
  waits_.Forget();
  kept_bytes_.reset();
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
  return Run();
}

bool GraphWalk::CanRun() {
  return director_.BlockKnownWaits() && !branching_.conflicts() &&
         !branching_.woke_unsoundly() && consistency_.Holds(branching_.graph());
}

void GraphWalk::Ascend() { levels_.pop_back(); }

// What an execution leaves on the heap moves the blocks of the next.
std::optional<Finding> GraphWalk::Execute() {
  std::optional<Finding> finding = trials_.Run(director_);
  const size_t kept = Heap::Get().kept_bytes();
  if (kept_bytes_.value_or(kept) != kept || last_report().values_moved) {
    has_lost_trust_ |= waits_.DistrustValues();
    loops_.DistrustValues();
  }
  kept_bytes_ = kept;
  return finding;
}

void GraphWalk::Probe() {
  const ExecutionGraph& graph = branching_.graph();
  const WaitingLoops::Repetition loop = director_.loop();
  const int lane = last_report().lane;
  part_.Restrict(graph, 0, graph[graph.last(lane)].past, numbers_);
  // The past may have only the first half of a step.
  branching_.Start(part_, {RareEvents::kMostSpurious, 0});
  branching_.AddPendingWrites();
  director_.PlanToProbe(setting_, lane, loop);
  if (const std::optional<Finding> finding = Execute())
    passed_over_ = Name(finding->kind);
  loops_.Learn(loop, last_report().probed_steps);
}

// Returns false if the wait had been known, and should not have been missed.
bool GraphWalk::LearnWait() {
  const ExecutionGraph& graph = branching_.graph();
  return waits_.Add(graph, graph.last(last_report().lane),
                    last_report().wait) ||
         waits_.DistrustValues();
}

// Whenever a run teaches it something of a loop, the graph starts again just as
// if that had been known. So the tree does not depend on what came before.
Visit GraphWalk::Run() {
  using enum Director::Ending;
  // It forgets them all at this many, so that memory stays bounded.
  constexpr size_t kMostWaits = 1'000'000;
  if (waits_.size() > kMostWaits) waits_.Forget();
  ExecutionGraph& graph = branching_.graph();
  const RareEvents rare = branching_.rare();
  const size_t branches = branching_.branches().size();
  while (CanRun()) {
    start_ = graph;
    director_.PlanToExtend(setting_, wakes_loops_);
    std::optional<Finding> finding = Execute();
    const Director::Ending ending = last_report().ending;
    // If a loop leads to a failure, the search will come to that by itself.
    const bool has_lesson = ending == kMissedWait || ending == kNeedsProbe;
    const bool is_in_doubt = std::exchange(has_lost_trust_, false) && !finding;
    if (trials_.refused() || (!has_lesson && !is_in_doubt))
      return Judge(finding);
    if (finding) passed_over_ = Name(finding->kind);
    if (ending == kMissedWait && !LearnWait())
      return Stopped(Visit::Kind::kDiffered, kDoesNotRepeat);
    if (ending == kNeedsProbe) {
      Probe();
      if (trials_.refused() || last_report().ending >= kObstructed)
        return Judge(std::nullopt);
    }
    graph = start_;
    branching_.branches().resize(branches);
    branching_.Start(graph, rare);
  }
  levels_.back().end = branches;
  return {branching_.woke_unsoundly() ? Visit::Kind::kMustNotWake
                                      : Visit::Kind::kNothing};
}

Visit GraphWalk::Stopped(Visit::Kind kind, std::string reason) {
  reason_ = std::move(reason);
  return {kind};
}

Visit GraphWalk::Judge(const std::optional<Finding>& finding) {
  using enum Visit::Kind;
  const Director::Report& report = director_.report();
  levels_.back().end = branching_.branches().size();
  if (trials_.refused())
    return Stopped(kObstructed, trials_.counts().refusal.Get());
  if (report.ending >= Director::Ending::kObstructed) {
    return Stopped(
        report.ending == Director::Ending::kDiffered ? kDiffered : kObstructed,
        director_.obstacle());
  }
  if (finding) return JudgeFinding(*finding);
  if (branching_.woke_unsoundly()) return {kMustNotWake};
  if (report.stuck) {
    return Stopped(
        kObstructed,
        absl::StrCat(
            "threads that wait",
            waiting_site().empty() ? "" : ", as at " + waiting_site() + ",",
            " did go on in the end, after a timeout, more background "
            "steps or more rounds of a loop; the search cannot follow that"));
  }
  if (report.ending != Director::Ending::kComplete)
    return {report.ending == Director::Ending::kBlocked ? kBlocked : kNothing};
  static_assert(Timings::kMostOperations == 64);
  return completed_.kind == kFailed ? Reproduce(failing_order_)
         : completed_.kind == kObstructed
             ? Stopped(kObstructed,
                       "the search cannot follow more than 64 operations")
             : completed_;
}

// Only the process that ran the execution has its history.
void GraphWalk::OnComplete() {
  completed_ = {
      .kind = Visit::Kind::kComplete,
      .operations = static_cast<uint32_t>(trials_.runner().operations())};
  ParallelHistory* const history = trials_.runner().parallel_history();
  if (history == nullptr) return;
  const std::vector<NodeIndex>& calls = trials_.execution().graph_run().calls();
  if (calls.size() > Timings::kMostOperations) {
    completed_.kind = Visit::Kind::kObstructed;
    return;
  }
  timings_.Load(branching_.graph());
  const TimedJudge::Judgement judgement = judge_.Judge(*history, calls);
  completed_.needs_fence = judgement.needs_fence;
  if (!judgement.failing) return;
  completed_.kind = Visit::Kind::kFailed;
  failing_order_ = timings_.LayOut(*judgement.failing);
}

// The failure needs only the nodes that had run, in some real timing.
Visit GraphWalk::JudgeFinding(const Finding& finding) {
  ExecutionGraph whole = branching_.graph();
  part_.Restrict(whole, 0, last_report().done, numbers_);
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
  if (order.empty() && branching_.graph().size() > 0) {
    return Stopped(Visit::Kind::kObstructed,
                   "a history is not linearizable under some order of its "
                   "calls and returns, but no execution was found to have it");
  }
  branching_.Start(branching_.graph(), branching_.rare());
  director_.PlanToFollow(setting_, order, last_report().next_thread);
  const std::optional<Finding> finding = trials_.Run(director_);
  if (!finding) {
    return trials_.refused()
               ? Stopped(Visit::Kind::kObstructed,
                         trials_.counts().refusal.Get())
               : Stopped(Visit::Kind::kDiffered,
                         absl::StrCat("a failure did not come back: ",
                                      kDoesNotRepeat));
  }
  failure_ = trials_.Outline(finding);
  return {Visit::Kind::kFailed};
}

}  // namespace linstress

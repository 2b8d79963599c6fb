#include "harness/verify/waiting_loops.h"

#include <algorithm>

#include "harness/platform/idle_rounds.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

constexpr int kLongestRound = 48;

// Returns the step at or before a node, within its operation.
NodeIndex StepAtOrBefore(const ExecutionGraph& graph, NodeIndex at) {
  while (at != kNoNode && graph[at].role != GraphNode::Role::kStep) {
    if (graph[at].kind == GraphNode::Kind::kCall) return kNoNode;
    at = graph[at].previous;
  }
  return at;
}

NodeIndex StepBefore(const ExecutionGraph& graph, NodeIndex step) {
  return StepAtOrBefore(graph, graph[step].previous);
}

// Such a step may have a new value in each round.
bool IsOfOwnValue(const ExecutionGraph& graph, const GraphNode& step) {
  return step.request.rule == Request::Rule::kAtomic &&
         (step.kind == GraphNode::Kind::kWrite || step.exclusive ||
          (step.source != kNoNode && graph[step.source].lane == step.lane));
}

bool AreAlike(const ExecutionGraph& graph, const GraphNode& later,
              const GraphNode& earlier) {
  return later.site == earlier.site && later.location == earlier.location &&
         later.spurious == earlier.spurious &&
         later.exclusive == earlier.exclusive &&
         (later.value == earlier.value || IsOfOwnValue(graph, later));
}

// A failed attempt at a lock or a compare-and-exchange has met a store of
// another thread, which the same step did not meet in the round before.
bool IsFoiled(const ExecutionGraph& graph, const GraphNode& later,
              const GraphNode& earlier) {
  const Request& request = later.request;
  const bool fails =
      request.rule == Request::Rule::kTry
          ? (later.value & request.expected) != 0
          : request.operation == internal::AtomicOperation::kCompareExchange &&
                !later.exclusive && !later.spurious;
  return fails && later.source != earlier.source && later.source != kNoNode &&
         graph[later.source].lane != later.lane;
}

// Another thread's store of the same value makes no difference.
bool IsOverwrittenIn(const ExecutionGraph& graph, NodeIndex write,
                     const LaneClock& past) {
  bool by_other = false;
  for (NodeIndex at = graph[write].later_store; at != kNoNode;
       at = graph[at].later_store) {
    if (!graph[at].is_in(past)) continue;
    by_other = graph[at].lane != graph[write].lane &&
               graph[at].value != graph[write].value;
  }
  return by_other;
}

bool IsInVain(const ExecutionGraph& graph, const GraphNode& node) {
  const GraphNode& last = graph[graph.last(node.lane)];
  return (last.blocked || last.kind == GraphNode::Kind::kStop) &&
         node.index >= last.in_vain_from;
}

bool IsUndoneEachRound(const ExecutionGraph& graph, const GraphNode& store) {
  const GraphNode& last = graph[graph.last(store.lane)];
  return IsInVain(graph, store) && last.kind == GraphNode::Kind::kStop &&
         last.value == 0;
}

}  // namespace

NodeIndex WaitingLoops::FindIdleRound(const ExecutionGraph& graph, int lane,
                                      Code hook) {
  uint64_t digest = 0;
  NodeIndex at = graph.last(lane);
  hooks_.clear();
  for (; at != kNoNode && std::ssize(hooks_) < kLongestRound;
       at = graph[at].previous) {
    const GraphNode& node = graph[at];
    // A round that goes on after a spurious failure does not wait at its end.
    if (node.kind == GraphNode::Kind::kChoice && node.spurious &&
        hooks_.empty())
      continue;
    if (node.hook == nullptr || node.kind == GraphNode::Kind::kWrite)
      return kNoNode;
    hooks_.push_back(node.hook);
    digest = SubSeed(digest, reinterpret_cast<uintptr_t>(node.hook));
    if (node.hook == hook) break;
    if (!node.in_same_call) return kNoNode;
  }
  if (hooks_.empty() || hooks_.back() != hook) return kNoNode;
  const auto [known, added] = idle_rounds_.try_emplace(digest);
  if (added) {
    std::reverse(hooks_.begin(), hooks_.end());
    known->second = LeavesNoTrace(hooks_);
  }
  return known->second ? at : kNoNode;
}

std::optional<WaitingLoops::Repetition> WaitingLoops::Find(
    const ExecutionGraph& graph, int lane, uint64_t site) {
  const NodeIndex last = StepAtOrBefore(graph, graph.last(lane));
  NodeIndex top = last;
  for (int length = 1; top != kNoNode && length <= kLongestRound;
       ++length, top = StepBefore(graph, top)) {
    if (graph[top].site != site) continue;
    Repetition repetition;
    int alike = 0;
    for (NodeIndex later = last, earlier = StepBefore(graph, top);
         earlier != kNoNode && AreAlike(graph, graph[later], graph[earlier]);
         later = StepBefore(graph, later), earlier = StepBefore(graph, earlier),
                   ++alike) {
      const GraphNode& step = graph[later];
      if (std::cmp_equal(alike / length, repetition.foiled_rounds) &&
          IsFoiled(graph, step, graph[earlier]))
        ++repetition.foiled_rounds;
      if (alike >= length) continue;
      repetition.first = earlier;
      const bool changes = step.value != graph[earlier].value;
      repetition.changes |= changes;
      repetition.key += SubSeed(step.site, changes ? 1 : 0);
      if (!changes)
        repetition.values +=
            SubSeed(~step.site, static_cast<uint64_t>(step.value));
      const NodeIndex write = step.kind == GraphNode::Kind::kWrite ? later
                              : step.exclusive                     ? step.next
                                                                   : kNoNode;
      repetition.is_disturbed |=
          write != kNoNode && !changes &&
          IsOverwrittenIn(graph, write, graph[graph.last(lane)].past);
    }
    if (alike < length) continue;
    repetition.rounds = 1 + alike / length;
    for (NodeIndex at = last; std::ssize(repetition.sites) < length;
         at = StepBefore(graph, at))
      repetition.sites.push_back(graph[at].site);
    return repetition;
  }
  return std::nullopt;
}

void WaitingLoops::Carry(Parcel& parcel) {
  std::vector<uint64_t> digests;
  std::vector<uint8_t> answers;
  for (const auto& [digest, is_idle] : idle_rounds_) {
    digests.push_back(digest);
    answers.push_back(is_idle ? 1 : 0);
  }
  parcel.Carry(digests, answers);
  for (size_t i = 0; i < digests.size(); ++i)
    idle_rounds_[digests[i]] = answers[i] != 0;
}

std::vector<NodeIndex> WaitingLoops::WatchingReads(const ExecutionGraph& graph,
                                                   int lane, size_t length) {
  std::vector<NodeIndex> steps;
  for (NodeIndex at = StepAtOrBefore(graph, graph.last(lane));
       steps.size() < length; at = StepBefore(graph, at))
    steps.push_back(at);
  std::vector<NodeIndex> reads;
  for (const NodeIndex read : steps) {
    if (std::none_of(steps.begin(), steps.end(), [&](NodeIndex other) {
          const GraphNode& step = graph[other];
          return step.location == graph[read].location &&
                 (step.kind == GraphNode::Kind::kWrite || step.exclusive ||
                  step.value != graph[read].value);
        }))
      reads.push_back(read);
  }
  return reads;
}

// A probe of a loop that has been disturbed would not repeat its rounds.
WaitingLoops::Kind WaitingLoops::Classify(const Repetition& repetition) const {
  if (repetition.foiled_rounds + 1 >= kMostFoiledRounds) return Kind::kFoiled;
  if (repetition.is_disturbed) return Kind::kEnds;
  const auto known = by_key_.find(KeyOf(repetition));
  if (known == by_key_.end()) return Kind::kUnknown;
  return repetition.rounds <= known->second.rounds ? Kind::kEnds
         : known->second.waits                     ? Kind::kWaits
                                                   : Kind::kUnknown;
}

void WaitingLoops::Learn(const Repetition& repetition, uint32_t steps) {
  Loop& loop = by_key_[KeyOf(repetition)];
  if (steps >= kLongestProbe) {
    loop.waits = true;
  } else {
    loop.rounds = std::max<uint32_t>(
        loop.rounds, repetition.rounds + steps / repetition.sites.size());
  }
}

bool WaitingLoops::Stop(ExecutionGraph& graph, int lane, NodeIndex first,
                        bool changes) {
  const NodeIndex last = StepAtOrBefore(graph, graph.last(lane));
  const int16_t index = graph[first].index;
  GraphNode& stop = graph[graph.Append(lane, GraphNode::Kind::kStop)];
  stop.in_vain_from = index;
  stop.value = changes ? 1 : 0;
  const GraphNode& node = graph[last];
  return node.kind != GraphNode::Kind::kRead || node.exclusive ||
         (!node.spurious && !graph.IsLeftBehind(last));
}

NodeIndex WaitingLoops::LastBeforeWaiting(const ExecutionGraph& graph,
                                          int lane) {
  NodeIndex at = graph.last(lane);
  while (at != kNoNode && (graph[at].blocked || IsInVain(graph, graph[at])))
    at = graph[at].previous;
  return at;
}

bool WaitingLoops::AllAreStuck(const ExecutionGraph& graph) {
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    const GraphNode& node = graph[id];
    // A lock that is held only within a round is free between two of them.
    if (node.blocked && node.source != kNoNode &&
        graph[node.source].lane != node.lane &&
        IsUndoneEachRound(graph, graph[node.source]))
      return false;
    if (node.kind != GraphNode::Kind::kRead || !IsInVain(graph, node)) continue;
    for (NodeIndex later = graph.StoreAfter(node.location, node.source);
         later != kNoNode; later = graph[later].later_store) {
      const GraphNode& store = graph[later];
      // Another round could also see what the other loop keeps undoing.
      if (!IsInVain(graph, store) ||
          (store.lane != node.lane && store.value != node.value &&
           IsUndoneEachRound(graph, store)))
        return false;
    }
  }
  return true;
}

}  // namespace linstress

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

bool AreAlike(const GraphNode& a, const GraphNode& b) {
  return a.site == b.site && a.location == b.location && a.value == b.value &&
         a.spurious == b.spurious;
}

bool IsInVain(const ExecutionGraph& graph, const GraphNode& node) {
  const GraphNode& last = graph[graph.last(node.lane)];
  return (last.blocked || last.kind == GraphNode::Kind::kStop) &&
         node.index >= last.in_vain_from;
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
    if (node.kind == GraphNode::Kind::kChoice && node.spurious) continue;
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
         earlier != kNoNode && AreAlike(graph[later], graph[earlier]);
         later = StepBefore(graph, later),
                   earlier = StepBefore(graph, earlier)) {
      if (++alike == length) repetition.first = earlier;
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

WaitingLoops::Kind WaitingLoops::Classify(const Repetition& repetition) const {
  const auto known = by_site_.find(repetition.sites.back());
  if (known == by_site_.end()) return Kind::kUnknown;
  return repetition.rounds <= known->second.rounds ? Kind::kEnds
         : known->second.waits                     ? Kind::kWaits
                                                   : Kind::kUnknown;
}

void WaitingLoops::Learn(const Repetition& repetition, uint32_t steps) {
  if (steps >= kLongestProbe) {
    by_site_[repetition.sites.back()].waits = true;
    return;
  }
  for (const uint64_t site : repetition.sites) {
    uint32_t& rounds = by_site_[site].rounds;
    rounds = std::max<uint32_t>(
        rounds, repetition.rounds + steps / repetition.sites.size());
  }
}

bool WaitingLoops::Stop(ExecutionGraph& graph, int lane, NodeIndex first) {
  const NodeIndex last = StepAtOrBefore(graph, graph.last(lane));
  const int16_t index = graph[first].index;
  graph[graph.Append(lane, GraphNode::Kind::kStop)].in_vain_from = index;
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
        IsInVain(graph, graph[node.source]))
      return false;
    if (node.kind != GraphNode::Kind::kRead || !IsInVain(graph, node)) continue;
    for (NodeIndex later = graph.StoreAfter(node.location, node.source);
         later != kNoNode; later = graph[later].later_store) {
      if (!IsInVain(graph, graph[later])) return false;
    }
  }
  return true;
}

}  // namespace linstress

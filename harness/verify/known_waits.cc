#include "harness/verify/known_waits.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace linstress {
namespace {

uint64_t Fold(uint64_t a, uint64_t b) {
  const __uint128_t product =
      __uint128_t{a ^ 0x9E3779B97F4A7C15} * (b ^ 0xD1B54A32D192ED03);
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

uint64_t DigestOf(const LaneClock& clock) {
  const auto words = std::bit_cast<std::array<uint64_t, 4>>(clock);
  return Fold(Fold(words[0], words[1]), Fold(words[2], words[3]));
}

uint64_t DigestOfValue(const GraphNode& node) {
  return Fold(Fold(static_cast<uint64_t>(node.value), node.site),
              static_cast<uint64_t>(node.value >> 64) + node.lane);
}

// What such a node tells its thread is in no value of the graph.
bool HidesItsOutcome(const GraphNode& node) {
  return node.request.rule != Request::Rule::kAtomic ||
         (node.kind == GraphNode::Kind::kOrder && node.source == kNoNode);
}

// Returns nothing if the values of these nodes do not say all.
std::optional<uint64_t> DigestOfValues(const ExecutionGraph& graph,
                                       const LaneClock& nodes) {
  uint64_t sum = 0;
  for (int lane = 0; lane < graph.lanes(); ++lane) {
    NodeIndex at = graph.first(lane);
    for (int left = nodes[lane]; left > 0; --left, at = graph[at].next) {
      const GraphNode& node = graph[at];
      if (HidesItsOutcome(node)) return std::nullopt;
      sum += Fold(DigestOfValue(node), DigestOf(node.before));
    }
  }
  return sum;
}

uint64_t DigestOfSources(const ExecutionGraph& graph, const LaneClock& nodes) {
  uint64_t sum = 0;
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    const GraphNode& node = graph[id];
    if (!node.is_in(nodes)) continue;
    const uint64_t origin =
        node.kind == GraphNode::Kind::kChoice
            ? static_cast<uint64_t>(node.value)
        : node.source == kNoNode
            ? 0
            : graph[node.source].index * kLanes + graph[node.source].lane;
    sum += Fold(Fold(node.site + node.lane, origin), DigestOf(node.past));
  }
  return sum;
}

}  // namespace

void KnownWaits::Forget() {
  hooks_.clear();
  waits_.clear();
}

bool KnownWaits::DistrustValues() {
  if (!std::exchange(trusts_values_, false)) return false;
  Forget();
  return true;
}

uint64_t KnownWaits::KeyOf(const ExecutionGraph& graph, NodeIndex read,
                           bool looks_further) const {
  const GraphNode& node = graph[read];
  std::optional<uint64_t> digest;
  if (trusts_values_ && node.previous != kNoNode) {
    digest = DigestOfValues(
        graph, looks_further ? node.before : graph[node.previous].before);
  }
  return digest ? Fold(*digest, DigestOfValue(node))
                : Fold(DigestOfSources(graph, node.past), node.lane);
}

bool KnownWaits::Add(const ExecutionGraph& graph, NodeIndex read, Wait wait) {
  if (std::none_of(hooks_.begin(), hooks_.end(), [&](const Hook& hook) {
        return hook.code == graph[read].hook &&
               hook.looks_further == wait.looks_further;
      }))
    hooks_.push_back({graph[read].hook, wait.looks_further});
  return waits_.try_emplace(KeyOf(graph, read, wait.looks_further), wait)
      .second;
}

std::optional<KnownWaits::Wait> KnownWaits::Find(const ExecutionGraph& graph,
                                                 NodeIndex read) const {
  for (const Hook& hook : hooks_) {
    if (hook.code != graph[read].hook) continue;
    const auto known = waits_.find(KeyOf(graph, read, hook.looks_further));
    if (known != waits_.end()) return known->second;
  }
  return std::nullopt;
}

}  // namespace linstress

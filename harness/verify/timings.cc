#include "harness/verify/timings.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace linstress {
namespace {

using Operations = Timings::Operations;

constexpr Operations BitOf(int operation) { return Operations{1} << operation; }

template <typename Visit>
void ForEachIn(Operations operations, Visit visit) {
  for (; operations != 0; operations &= operations - 1)
    visit(std::countr_zero(operations));
}

}  // namespace

Operations Timings::Among(const std::vector<NodeIndex>& nodes,
                          const LaneClock& set) const {
  Operations found = 0;
  for (int i = 0; i < size(); ++i) {
    if (nodes[i] != kNoNode && (*graph_)[nodes[i]].is_in(set))
      found |= BitOf(i);
  }
  return found;
}

// Here a node comes after all that leads to it by program order, reads-from,
// modification order and from-reads.
void Timings::FindSequentialPasts() {
  const ExecutionGraph& graph = *graph_;
  consistency_.Sort(graph, /*sequential=*/true);
  // These are the pasts of each location's accesses so far.
  by_key_.assign(graph.locations(), {});
  for (const NodeIndex id : consistency_.order()) {
    const GraphNode& node = graph[id];
    LaneClock past = node.past;
    if (node.previous != kNoNode) past.Join(pasts_[node.previous]);
    if (node.source != kNoNode) past.Join(pasts_[node.source]);
    if (node.kind == GraphNode::Kind::kWrite) past.Join(by_key_[node.location]);
    if (node.is_access()) by_key_[node.location].Join(past);
    pasts_[id] = past;
  }
}

// An access cannot happen before one that precedes it in coherence.
void Timings::FindCoherentPasts() {
  const ExecutionGraph& graph = *graph_;
  std::fill(pasts_.begin(), pasts_.end(), LaneClock());
  for (int location = 0; location < graph.locations(); ++location) {
    const ExecutionGraph::Location& place = graph.location(location);
    if (place.last_store == kNoNode) continue;
    by_key_.assign(2 * graph.RankOf(place.last_store) + 3, {});
    for (NodeIndex at = place.last_access; at != kNoNode;
         at = graph[at].earlier_access)
      by_key_[CoherenceKey(graph, graph[at]) + 1].Join(graph[at].before);
    for (size_t key = 1; key < by_key_.size(); ++key)
      by_key_[key].Join(by_key_[key - 1]);
    for (NodeIndex at = place.last_access; at != kNoNode;
         at = graph[at].earlier_access)
      pasts_[at] = by_key_[CoherenceKey(graph, graph[at])];
  }
  for (const NodeIndex last : returns_) {
    if (last == kNoNode) continue;
    LaneClock past = graph[last].past;
    for (NodeIndex id = 0; id < graph.size(); ++id) {
      if (graph[id].is_access() && graph[id].is_in(graph[last].before))
        past.Join(pasts_[id]);
    }
    pasts_[last] = past;
  }
}

void Timings::Load(const ExecutionGraph& graph) {
  graph_ = &graph;
  calls_.clear();
  returns_.clear();
  int seq_cst = 0;
  for (int lane = 0; lane < graph.lanes(); ++lane) {
    for (NodeIndex at = graph.first(lane); at != kNoNode; at = graph[at].next) {
      seq_cst += graph[at].order == std::memory_order_seq_cst ? 1 : 0;
      if (graph[at].kind == GraphNode::Kind::kReturn) returns_.back() = at;
      if (graph[at].kind != GraphNode::Kind::kCall) continue;
      calls_.push_back(at);
      returns_.push_back(kNoNode);
    }
  }
  pasts_.resize(graph.size());
  const bool sequential = consistency_.IsAllSequential(graph);
  sequential ? FindSequentialPasts() : FindCoherentPasts();
  exact_ = sequential || seq_cst < 2;
  needs_.resize(size());
  follows_.resize(size());
  for (int i = 0; i < size(); ++i) {
    needs_[i] =
        returns_[i] == kNoNode ? all() : Among(calls_, pasts_[returns_[i]]);
    follows_[i] = Among(returns_, graph[calls_[i]].past);
  }
}

void Timings::AddEdge(ExecutionGraph& graph, NodeIndex from, NodeIndex to) {
  const LaneClock before = graph[from].before;
  const LaneClock past = graph[from].past;
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    if (graph[to].is_in(graph[id].before)) graph[id].before.Join(before);
    if (graph[to].is_in(graph[id].past)) graph[id].past.Join(past);
  }
}

void Timings::Refine() {
  if (std::exchange(exact_, true)) return;
  for (int first = 0; first < size(); ++first) {
    ForEachIn(all() & ~needs_[first], [&](int second) {
      edited_ = *graph_;
      AddEdge(edited_, returns_[first], calls_[second]);
      if (!consistency_.Holds(edited_, /*timed=*/true))
        needs_[first] |= BitOf(second);
    });
  }
}

void Timings::Append(Operations operations, bool returns) {
  ForEachIn(operations, [&](int operation) {
    timing_.push_back({static_cast<uint8_t>(operation), returns});
  });
}

// The next return decides which calls must come first. If another return needs
// only some of them, that one gives more order.
bool Timings::GoOnTightly(Operations some, Operations called,
                          Operations returned, Visit visit) {
  if (returned == some) return visit(timing_);
  Operations callable = 0;
  ForEachIn(some & ~called, [&](int operation) {
    if ((follows_[operation] & some & ~returned) == 0)
      callable |= BitOf(operation);
  });
  std::array<Operations, kMostOperations> options;
  int count = 0;
  ForEachIn(some & ~returned, [&](int operation) {
    const Operations calls = needs_[operation] & some & ~called;
    if ((calls & ~callable) == 0) options[count++] = calls;
  });
  const size_t length = timing_.size();
  for (int i = 0; i < count; ++i) {
    bool is_needless = false;
    for (int other = 0; other < count; ++other) {
      is_needless |= (options[other] & ~options[i]) == 0 &&
                     (options[other] != options[i] || other < i);
    }
    if (is_needless) continue;
    Operations returns = 0;
    ForEachIn(some & ~returned, [&](int operation) {
      if ((needs_[operation] & some & ~called & ~options[i]) == 0)
        returns |= BitOf(operation);
    });
    Append(options[i], /*returns=*/false);
    Append(returns, /*returns=*/true);
    if (GoOnTightly(some, called | options[i], returned | returns, visit))
      return true;
    timing_.resize(length);
  }
  return false;
}

bool Timings::ForEachTightest(Operations some, Visit visit) {
  timing_.clear();
  return GoOnTightly(some, 0, 0, visit);
}

bool Timings::GoOnLoosely(Operations called, Operations returned, Visit visit) {
  const size_t length = timing_.size();
  if (called == all()) {
    Append(all() & ~returned, /*returns=*/true);
    return visit(timing_);
  }
  for (int next = 0; next < size(); ++next) {
    const Operations returns =
        Among(returns_, (*graph_)[calls_[next]].before) & ~returned;
    if ((called & BitOf(next)) != 0 || (returns & ~called) != 0) continue;
    Append(returns, /*returns=*/true);
    Append(BitOf(next), /*returns=*/false);
    if (GoOnLoosely(called | BitOf(next), returned | returns, visit))
      return true;
    timing_.resize(length);
    // A call that needs no return is best made at once.
    if (returns == 0) break;
  }
  return false;
}

bool Timings::ForEachLoosest(Visit visit) {
  timing_.clear();
  return GoOnLoosely(0, 0, visit);
}

std::vector<NodeIndex> Timings::LayOut(Timing timing) {
  edited_ = *graph_;
  std::vector<NodeIndex> markers;
  for (const Moment& moment : timing) {
    const NodeIndex id = (moment.returns ? returns_ : calls_)[moment.operation];
    if (id == kNoNode) continue;
    for (const NodeIndex earlier : markers) {
      if (!moment.returns && edited_[earlier].kind == GraphNode::Kind::kReturn)
        AddEdge(edited_, earlier, id);
    }
    markers.push_back(id);
  }
  // A wait until all are idle may order two returns, or two calls.
  const auto size_of_past = [&](NodeIndex id) {
    int size = 0;
    for (int lane = 0; lane < kLanes; ++lane) size += (*graph_)[id].past[lane];
    return size;
  };
  for (auto first = markers.begin(); first != markers.end();) {
    const auto end = std::find_if(first, markers.end(), [&](NodeIndex id) {
      return edited_[id].kind != edited_[*first].kind;
    });
    std::stable_sort(std::exchange(first, end), end,
                     [&](NodeIndex a, NodeIndex b) {
                       return size_of_past(a) < size_of_past(b);
                     });
  }
  const bool is_feasible =
      consistency_.Holds(edited_, /*timed=*/true) &&
      (consistency_.Sort(edited_, /*sequential=*/true, markers) ||
       consistency_.Sort(edited_, /*sequential=*/false, markers));
  return is_feasible ? consistency_.order() : std::vector<NodeIndex>();
}

}  // namespace linstress

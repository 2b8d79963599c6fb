#include "harness/engine/memory/consistency.h"

#include <algorithm>
#include <array>

#include "harness/runtime/memory_order.h"

namespace linstress {
namespace {

bool IsSeqCst(const GraphNode& node) {
  return node.order == std::memory_order_seq_cst &&
         node.kind <= GraphNode::Kind::kFence;
}

bool ShareLocation(const GraphNode& a, const GraphNode& b) {
  return a.is_access() && a.location == b.location;
}

bool IsMarker(const GraphNode& node) {
  return node.kind == GraphNode::Kind::kCall ||
         node.kind == GraphNode::Kind::kReturn;
}

}  // namespace

void Consistency::Relation::Reset(int size) {
  width_ = size / 64 + 1;
  bits_.assign(size * width_, 0);
}

void Consistency::Relation::AddRow(int from, std::span<const uint64_t> row) {
  for (size_t i = 0; i < width_; ++i) Row(from)[i] |= row[i];
}

bool Consistency::Relation::Meets(int from,
                                  std::span<const uint64_t> row) const {
  for (size_t i = 0; i < width_; ++i) {
    if ((Row(from)[i] & row[i]) != 0) return true;
  }
  return false;
}

bool Consistency::Holds(const ExecutionGraph& graph, bool timed) {
  if (sequential_) return Sort(graph, /*sequential=*/true);
  seq_cst_.clear();
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    if (IsSeqCst(graph[id])) seq_cst_.push_back(id);
  }
  return seq_cst_.size() < 2 || Sort(graph, /*sequential=*/true) ||
         (!IsAllSequential(graph) && HasNoCycleOfSeqCst(graph, timed));
}

// A lock is no seq_cst access, but it orders all that comes before and after.
bool Consistency::IsAllSequential(const ExecutionGraph& graph) const {
  for (NodeIndex id = 0; id < graph.size() && !sequential_; ++id) {
    const GraphNode& node = graph[id];
    const bool is_weak =
        node.is_access() && node.request.rule == Request::Rule::kAtomic
            ? !IsSeqCst(node)
            : !node.blocked && node.source != kNoNode &&
                  !graph[node.source].is_in(node.before);
    if (is_weak) return false;
  }
  return true;
}

bool Consistency::Sort(const ExecutionGraph& graph, bool sequential,
                       std::span<const NodeIndex> markers) {
  using enum GraphNode::Kind;
  const auto readers = [&](int location, NodeIndex store) -> int16_t& {
    return readers_[store == kNoNode ? graph.size() + location : store];
  };
  readers_.assign(graph.size() + graph.locations(), 0);
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    if (graph[id].kind == kRead)
      ++readers(graph[id].location, graph[id].source);
  }
  order_.clear();
  LaneClock done;
  const auto may_come = [&](NodeIndex id) {
    const GraphNode& node = graph[id];
    if (!done.WithOneMore(node.lane).Includes(node.past)) return false;
    if (!markers.empty() && IsMarker(node)) return id == markers[0];
    if (!sequential || node.kind != kWrite) return true;
    return readers(node.location, node.earlier_store) == 0 &&
           (node.earlier_store == kNoNode ||
            graph[node.earlier_store].is_in(done));
  };
  std::array<NodeIndex, kLanes> next;
  for (int lane = 0; lane < graph.lanes(); ++lane)
    next[lane] = graph.first(lane);
  for (size_t before = SIZE_MAX; before != order_.size();) {
    before = order_.size();
    for (int lane = 0; lane < graph.lanes(); ++lane) {
      for (NodeIndex& id = next[lane]; id != kNoNode; id = graph[id].next) {
        if (!may_come(id)) break;
        done = done.WithOneMore(lane);
        const GraphNode& node = graph[id];
        if (node.kind == kRead) --readers(node.location, node.source);
        if (!markers.empty() && id == markers[0]) markers = markers.subspan(1);
        order_.push_back(id);
      }
    }
  }
  return std::ssize(order_) == graph.size();
}

void Consistency::FindNeighbours(const ExecutionGraph& graph, bool timed) {
  const auto nearest = [&](NodeIndex id, NodeIndex GraphNode::*step) {
    NodeIndex at = graph[id].*step;
    while (at != kNoNode && (graph[at].kind >= GraphNode::Kind::kChoice ||
                             (IsMarker(graph[at]) && !timed) ||
                             ShareLocation(graph[id], graph[at])))
      at = graph[at].*step;
    return at;
  };
  next_elsewhere_.resize(graph.size());
  previous_elsewhere_.resize(graph.size());
  for (NodeIndex id = 0; id < graph.size(); ++id) {
    next_elsewhere_[id] = nearest(id, &GraphNode::next);
    previous_elsewhere_[id] = nearest(id, &GraphNode::previous);
  }
}

// This is RC11's `scb`.
bool Consistency::IsBefore(const ExecutionGraph& graph, NodeIndex a,
                           NodeIndex b) const {
  const GraphNode& first = graph[a];
  const GraphNode& second = graph[b];
  if (first.lane == second.lane) return first.index < second.index;
  if (ShareLocation(first, second) &&
      (first.is_in(second.before) ||
       (second.kind == GraphNode::Kind::kWrite &&
        CoherenceKey(graph, first) < CoherenceKey(graph, second))))
    return true;
  return next_elsewhere_[a] != kNoNode && previous_elsewhere_[b] != kNoNode &&
         graph[next_elsewhere_[a]].is_in(graph[previous_elsewhere_[b]].before);
}

// A fence at either end of an edge reaches its end of `scb` by happens-before.
// Two fences are also related by happens-before around coherence.
void Consistency::RelateThroughFences(const ExecutionGraph& graph) {
  const auto is_fence = [&](NodeIndex id) {
    return graph[id].kind == GraphNode::Kind::kFence;
  };
  for (Relation* relation : {&reached_, &reached_by_coherence_, &ends_})
    relation->Reset(graph.size());
  for (NodeIndex a = 0; a < graph.size(); ++a) {
    for (NodeIndex b = 0; b < graph.size(); ++b) {
      if (IsBefore(graph, a, b)) reached_.Add(a, b);
      if (ShareLocation(graph[a], graph[b]) &&
          CoherenceKey(graph, graph[a]) < CoherenceKey(graph, graph[b]))
        reached_by_coherence_.Add(a, b);
    }
  }
  for (const NodeIndex id : seq_cst_) {
    ends_.Add(id, id);
    for (NodeIndex other = 0; other < graph.size() && is_fence(id); ++other) {
      if (graph[other].is_in(graph[id].before)) ends_.Add(id, other);
      if (!graph[id].is_in(graph[other].before)) continue;
      reached_.AddRow(id, reached_.Row(other));
      reached_by_coherence_.AddRow(id, reached_by_coherence_.Row(other));
    }
  }
  for (int i = 0; i < std::ssize(seq_cst_); ++i) {
    for (int j = 0; j < std::ssize(seq_cst_); ++j) {
      const NodeIndex a = seq_cst_[i];
      const NodeIndex b = seq_cst_[j];
      if (reached_.Meets(a, ends_.Row(b)) ||
          (is_fence(a) && is_fence(b) &&
           reached_by_coherence_.Meets(a, ends_.Row(b))))
        edges_.Add(i, j);
    }
  }
}

bool Consistency::HasCycleFrom(int at) {
  constexpr uint8_t kOnPath = 1;
  constexpr uint8_t kDone = 2;
  if (colours_[at] != 0) return colours_[at] == kOnPath;
  colours_[at] = kOnPath;
  for (int to = 0; to < std::ssize(seq_cst_); ++to) {
    if (edges_.Has(at, to) && HasCycleFrom(to)) return true;
  }
  colours_[at] = kDone;
  return false;
}

bool Consistency::HasNoCycleOfSeqCst(const ExecutionGraph& graph, bool timed) {
  const int count = static_cast<int>(seq_cst_.size());
  FindNeighbours(graph, timed);
  edges_.Reset(count);
  if (std::all_of(seq_cst_.begin(), seq_cst_.end(),
                  [&](NodeIndex id) { return graph[id].is_access(); })) {
    for (int i = 0; i < count; ++i) {
      for (int j = 0; j < count; ++j) {
        if (IsBefore(graph, seq_cst_[i], seq_cst_[j])) edges_.Add(i, j);
      }
    }
  } else {
    RelateThroughFences(graph);
  }
  colours_.assign(count, 0);
  for (int i = 0; i < count; ++i) {
    if (HasCycleFrom(i)) return false;
  }
  return true;
}

}  // namespace linstress

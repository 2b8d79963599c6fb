#include "harness/verify/branching.h"

namespace linstress {

Branch& Branching::Add(Branch::Kind kind, NodeIndex node) {
  return branches_.emplace_back(
      Branch{kind, rare_, static_cast<NodeIndex>(graph_->size()), node});
}

void Branching::DecideRead(NodeIndex read) {
  ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[read];
  const NodeIndex last = graph.location(node.location).last_store;
  for (NodeIndex store = graph.Floor(read); store != last;
       store = graph.StoreAfter(node.location, store)) {
    // Nothing would wake a read that is blocked on an old store.
    if (node.request.rule != Request::Rule::kAwait ||
        (graph.ValueOf(node.location, store) & node.request.expected) == 0)
      Add(Branch::Kind::kSource, read).store = store;
  }
  graph.SetSource(read, graph[read].first_source = last);
  if (graph.HasPendingWrite(node.lane)) AddPendingWrites();
}

void Branching::DecideWrite(NodeIndex write) {
  ExecutionGraph& graph = *graph_;
  const int location = graph[write].location;
  const NodeIndex last = graph.location(location).last_store;
  AddRevisits(write);
  for (NodeIndex store = graph.Floor(write); store != last;
       store = graph.StoreAfter(location, store)) {
    if (!graph.IsTaken(location, store))
      Add(Branch::Kind::kPlace, write).store = store;
  }
  graph.Place(write, last);
  AddPendingWrites();
}

void Branching::DecideChoice(NodeIndex choice, uint32_t count, Rarity rarity) {
  RareEvents rare = rare_;
  rare.spurious += rarity == Rarity::kSpurious ? 1 : 0;
  rare.early_timeouts += rarity == Rarity::kEarlyTimeout ? 1 : 0;
  if (rare.spurious > RareEvents::kMostSpurious ||
      rare.early_timeouts > RareEvents::kMostEarlyTimeouts)
    return;
  for (uint32_t chosen = count - 1; chosen > 0; --chosen) {
    Branch& branch = Add(Branch::Kind::kChoice, choice);
    branch.chosen = chosen;
    branch.rare = rare;
  }
}

void Branching::AddWriteOf(int lane) {
  ExecutionGraph& graph = *graph_;
  if (const GraphNode& read = graph[graph.last(lane)];
      read.request.weak && rare_.spurious < RareEvents::kMostSpurious)
    ++Add(Branch::Kind::kSpurious, graph.last(lane)).rare.spurious;
  const NodeIndex write = graph.AppendPendingWrite(lane);
  AddRevisits(write);
  conflicts_ = graph.IsTaken(graph[write].location, graph[write].source);
  if (!conflicts_) graph.Place(write, graph[write].source);
}

// A write may wake reads in any lane, which then have writes of their own. Of
// those that one store woke, any may be the first, and the rest then move on.
void Branching::AddPendingWrites() {
  ExecutionGraph& graph = *graph_;
  while (!conflicts_) {
    int next = -1;
    for (int lane = graph.lanes(); lane-- > 0;) {
      if (graph.HasPendingWrite(lane) &&
          (next < 0 || !graph[graph.last(lane)].contends() ||
           graph[graph.last(next)].contends()))
        next = lane;
    }
    if (next < 0) return;
    const GraphNode& first = graph[graph.last(next)];
    for (int lane = graph.lanes(); first.contends() && --lane > next;) {
      const NodeIndex rival = graph.last(lane);
      if (rival != kNoNode && graph[rival].contends() &&
          graph[rival].source == first.source)
        Add(Branch::Kind::kWinner, rival);
    }
    AddWriteOf(next);
  }
}

// A node is maximal among those that were added before it and the write's past.
bool Branching::IsMaximal(NodeIndex id, const GraphNode& write) const {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[id];
  if (!node.is_access())
    return node.kind != GraphNode::Kind::kChoice || node.value == 0;
  const auto counts = [&](NodeIndex store) {
    return store < id || graph[store].is_in(write.past);
  };
  const bool reads = node.kind == GraphNode::Kind::kRead;
  if (node.by_branch) return false;
  // A read that was blocked on the last such store has been woken since.
  if (reads && !counts(node.source)) return counts(node.first_source);
  for (NodeIndex later =
           graph.StoreAfter(node.location, reads ? node.source : id);
       later != kNoNode; later = graph[later].later_store) {
    if (counts(later)) return false;
  }
  return true;
}

// A write whose source is taken can wake nothing, so it revisits the first read
// that it would have woken or that took its source. That cuts all later reads.
NodeIndex Branching::FirstToWake(const GraphNode& write) const {
  const ExecutionGraph& graph = *graph_;
  NodeIndex first = kNoNode;
  if (!write.exclusive || !graph.IsTaken(write.location, write.source))
    return first;
  for (NodeIndex at = write.earlier_access; at != kNoNode;
       at = graph[at].earlier_access) {
    const GraphNode& read = graph[at];
    if (read.kind != GraphNode::Kind::kRead || read.is_in(write.past)) continue;
    if ((read.exclusive && read.source == write.source) ||
        (read.source != read.first_source &&
         !graph[read.source].is_in(write.past)))
      first = at;
  }
  return first;
}

// The write is the last node, and has no place yet.
void Branching::AddRevisits(NodeIndex write) {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[write];
  const NodeIndex first_to_wake = FirstToWake(node);
  // All nodes from this one up are maximal, or are in the write's past.
  NodeIndex checked = write;
  for (NodeIndex at = first_to_wake != kNoNode ? first_to_wake
                                               : node.earlier_access;
       at != kNoNode; at = graph[at].earlier_access) {
    const GraphNode& read = graph[at];
    if (read.kind != GraphNode::Kind::kRead || read.is_in(node.past)) continue;
    while (checked > at) {
      --checked;
      if (!graph[checked].is_in(node.past) && !IsMaximal(checked, node)) return;
    }
    if (at == first_to_wake ||
        (!read.blocked && !read.contends() &&
         (read.source < at || graph[read.source].is_in(node.past))))
      AddRevisitsOf(at, write);
  }
}

void Branching::AddRevisitsOf(NodeIndex read, NodeIndex write) {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[write];
  const auto next_kept = [&](NodeIndex store) {
    do {
      store = graph.StoreAfter(node.location, store);
    } while (store > read && !graph[store].is_in(node.past));
    return store;
  };
  const NodeIndex floor_of_read = graph.Floor(read);
  NodeIndex store = node.exclusive ? node.source : graph.Floor(write);
  do {
    const NodeIndex next = next_kept(store);
    if (graph.RankOf(store) >= graph.RankOf(floor_of_read) &&
        (next == kNoNode || !graph[next].exclusive)) {
      Branch& branch = Add(Branch::Kind::kRevisit, write);
      branch.store = store;
      branch.revisited = read;
    }
    store = next;
  } while (store != kNoNode && !node.exclusive);
}

void Branching::Take(const Branch& branch, ExecutionGraph& graph,
                     ExecutionGraph& spare) {
  Start(graph, branch.rare);
  graph.Truncate(branch.size);
  switch (branch.kind) {
    case Branch::Kind::kSource:
      graph.SetSource(branch.node,
                      graph[branch.node].first_source = branch.store);
      break;
    case Branch::Kind::kPlace:
      graph.Unplace(branch.node);
      graph.Place(branch.node, branch.store);
      break;
    case Branch::Kind::kChoice:
      graph[branch.node].value = branch.chosen;
      break;
    case Branch::Kind::kSpurious:
      graph.AppendSpuriousFailure(branch.node);
      break;
    case Branch::Kind::kWinner:
      AddWriteOf(graph[branch.node].lane);
      graph[branch.size].by_branch = true;
      break;
    case Branch::Kind::kRevisit: {
      graph.Unplace(branch.node);
      spare.Restrict(graph, branch.revisited + 1, graph[branch.node].past,
                     numbers_);
      const NodeIndex write = numbers_[branch.node];
      spare.Place(write,
                  branch.store == kNoNode ? kNoNode : numbers_[branch.store]);
      spare[write].by_branch = true;
      spare.SetSource(branch.revisited,
                      spare[branch.revisited].first_source = write);
      graph_ = &spare;
      break;
    }
  }
  AddPendingWrites();
}

}  // namespace linstress

#include "harness/verify/branching.h"

#include <algorithm>
#include <tuple>

namespace linstress {

Branch& Branching::Add(Branch::Kind kind, NodeIndex node) {
  return branches_.emplace_back(Branch{kind, rare_, graph_->size(), node});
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
  const NodeIndex floor = graph.Floor(write);
  graph[write].unordered = floor != last;
  if (floor != last) CheckWaking(location);
  for (NodeIndex store = floor; store != last;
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
  if (conflicts_) return;
  GraphNode& node = graph[write];
  node.unordered = node.source != graph.location(node.location).last_store;
  if (node.unordered) CheckWaking(node.location);
  graph.Place(write, node.source);
}

void Branching::CheckWaking(int location) {
  const ExecutionGraph& graph = *graph_;
  bool waits = false;
  bool unordered = false;
  for (NodeIndex at = graph.location(location).last_access; at != kNoNode;
       at = graph[at].earlier_access) {
    const GraphNode& node = graph[at];
    waits |= node.kind == GraphNode::Kind::kRead &&
             (node.blocked || node.source != node.first_source);
    unordered |= node.unordered;
  }
  woke_unsoundly_ |= waits && unordered;
}

bool Branching::Block(NodeIndex read) {
  ExecutionGraph& graph = *graph_;
  if (graph.IsLeftBehind(read)) return false;
  graph.Block(read);
  CheckWaking(graph[read].location);
  return true;
}

bool Branching::Settle() {
  ExecutionGraph& graph = *graph_;
  bool is_pending = false;
  for (int lane = 0; lane < graph.lanes(); ++lane) {
    is_pending |= graph.HasPendingWrite(lane);
    if (graph.last(lane) != kNoNode) graph[graph.last(lane)].settled = true;
  }
  if (is_pending) AddPendingWrites();
  return is_pending;
}

bool Branching::HasUnsettledRead(int location) const {
  const ExecutionGraph& graph = *graph_;
  for (int lane = 0; lane < graph.lanes(); ++lane) {
    const NodeIndex last = graph.last(lane);
    if (last != kNoNode && graph[last].location == location &&
        graph[last].is_unsettled())
      return true;
  }
  return false;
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
    if (next < 0 || HasUnsettledRead(graph[graph.last(next)].location)) return;
    const GraphNode& first = graph[graph.last(next)];
    for (int lane = 0; lane < graph.lanes(); ++lane) {
      const NodeIndex rival = graph.last(lane);
      if (lane != next && rival != kNoNode && graph[rival].contends() &&
          first.kind == GraphNode::Kind::kRead &&
          graph[rival].source == first.source)
        Add(Branch::Kind::kWinner, rival);
    }
    AddWriteOf(next);
  }
}

// A node is maximal among those up to `position` and the write's past.
bool Branching::IsMaximal(NodeIndex id, NodeIndex position,
                          const GraphNode& write) const {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[id];
  if (!node.is_access())
    return node.kind != GraphNode::Kind::kChoice || node.value == 0;
  const auto counts = [&](NodeIndex store) {
    return store <= position || graph[store].is_in(write.past);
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

// A read that has been woken counts as added just after the store that woke it.
NodeIndex Branching::PositionOf(const ExecutionGraph& graph, NodeIndex read) {
  const GraphNode& node = graph[read];
  return std::max({read, node.counts_after,
                   node.source != node.first_source ? node.source : kNoNode});
}

// Of the reads that one store woke, those that write count as the last.
bool Branching::CountsAsLater(const ExecutionGraph& graph, NodeIndex read,
                              NodeIndex other) {
  return std::tuple(PositionOf(graph, read), graph[read].exclusive, read) >
         std::tuple(PositionOf(graph, other), graph[other].exclusive, other);
}

// The write is the last node, and has no place yet.
void Branching::AddRevisits(NodeIndex write) {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[write];
  // All nodes from this one up are maximal, or are in the write's past.
  NodeIndex checked = write;
  bool may_check_more = true;
  for (NodeIndex at = node.earlier_access; at != kNoNode;
       at = graph[at].earlier_access) {
    const GraphNode& read = graph[at];
    // Waking moves a read on that is blocked, or that loses the right to write.
    if (read.kind != GraphNode::Kind::kRead || read.is_in(node.past) ||
        read.blocked || (read.exclusive && read.next == kNoNode))
      continue;
    const NodeIndex position = PositionOf(graph, at);
    while (may_check_more && checked > position + 1) {
      may_check_more = graph[checked - 1].is_in(node.past) ||
                       IsMaximal(checked - 1, checked - 1, node);
      checked -= may_check_more ? 1 : 0;
    }
    const bool keeps_source =
        read.source <= position || graph[read.source].is_in(node.past);
    if (checked <= position + 1 && keeps_source &&
        IsMaximal(at, position, node))
      AddRevisitsOf(at, write);
  }
}

// Returns a bit for the lane of each read that a revisit keeps on `store`,
// although it counts as added after the revisited one. Had it been cut and
// added again, it could have read the write too.
uint32_t Branching::LanesWokenAfter(NodeIndex read, NodeIndex store,
                                    const GraphNode& write) const {
  const ExecutionGraph& graph = *graph_;
  const NodeIndex position = PositionOf(graph, read);
  uint32_t lanes = 0;
  for (NodeIndex at = write.earlier_access; at != kNoNode;
       at = graph[at].earlier_access) {
    const GraphNode& other = graph[at];
    if (at <= position && other.kind == GraphNode::Kind::kRead &&
        other.source == store && !other.exclusive && !other.blocked &&
        !other.is_in(write.past) && CountsAsLater(graph, at, read))
      lanes |= 1U << other.lane;
  }
  return lanes;
}

void Branching::AddRevisitsOf(NodeIndex read, NodeIndex write) {
  const ExecutionGraph& graph = *graph_;
  const GraphNode& node = graph[write];
  const NodeIndex position = PositionOf(graph, read);
  const auto next_kept = [&](NodeIndex store) {
    do {
      store = graph.StoreAfter(node.location, store);
    } while (store > position && !graph[store].is_in(node.past));
    return store;
  };
  const NodeIndex floor_of_read = graph.Floor(read);
  NodeIndex store = node.exclusive ? node.source : graph.Floor(write);
  do {
    const NodeIndex next = next_kept(store);
    if (graph.RankOf(store) >= graph.RankOf(floor_of_read) &&
        (next == kNoNode || !graph[next].exclusive)) {
      const uint32_t lanes = LanesWokenAfter(read, store, node);
      uint32_t some = 0;
      do {
        Branch& branch = Add(Branch::Kind::kRevisit, write);
        branch.store = store;
        branch.revisited = read;
        branch.chosen = some;
        some = (some - lanes) & lanes;
      } while (some != 0);
    }
    store = next;
  } while (store != kNoNode && !node.exclusive);
}

void Branching::Revisit(const Branch& branch, ExecutionGraph& spare) {
  ExecutionGraph& graph = *graph_;
  graph.Unplace(branch.node);
  const NodeIndex position = PositionOf(graph, branch.revisited);
  spare.Restrict(graph, position + 1, graph[branch.node].past, numbers_);
  graph_ = &spare;
  const NodeIndex write = numbers_[branch.node];
  spare.Place(write,
              branch.store == kNoNode ? kNoNode : numbers_[branch.store]);
  spare[write].by_branch = true;
  spare[branch.revisited].counts_after = position;
  // These reads count as cut, and added again.
  for (int lane = 0; lane < spare.lanes(); ++lane) {
    const NodeIndex last = spare.last(lane);
    if (last != kNoNode && last <= position &&
        spare[last].kind == GraphNode::Kind::kRead &&
        CountsAsLater(graph, last, branch.revisited))
      spare[last].counts_after = write;
  }
  spare.SetSource(branch.revisited,
                  spare[branch.revisited].first_source = write);
  for (int lane = 0; lane < spare.lanes(); ++lane) {
    if ((branch.chosen >> lane & 1) != 0)
      spare.SetSource(spare.last(lane), write);
  }
}

// A read that was to write at the same place moves on, even if it was not
// woken.
void Branching::LetWin(NodeIndex read) {
  ExecutionGraph& graph = *graph_;
  AddWriteOf(graph[read].lane);
  const auto write = static_cast<NodeIndex>(graph.size() - 1);
  graph[write].by_branch = true;
  for (int lane = 0; lane < graph.lanes(); ++lane) {
    const NodeIndex rival = graph.last(lane);
    if (graph.HasPendingWrite(lane) &&
        graph[rival].kind == GraphNode::Kind::kRead &&
        graph[rival].source == graph[read].source)
      graph.SetSource(rival, write);
  }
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
      LetWin(branch.node);
      break;
    case Branch::Kind::kRevisit:
      Revisit(branch, spare);
      break;
  }
  AddPendingWrites();
}

}  // namespace linstress

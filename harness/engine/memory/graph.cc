#include "harness/engine/memory/graph.h"

#include <algorithm>
#include <utility>

#include "harness/runtime/memory_order.h"

namespace linstress {
namespace {

using NodeKind = GraphNode::Kind;

}  // namespace

void ExecutionGraph::Clear() {
  nodes_.clear();
  locations_.clear();
  ends_ = {};
  ends_.first.fill(kNoNode);
  ends_.last.fill(kNoNode);
}

NodeIndex ExecutionGraph::Floor(NodeIndex access) const {
  const GraphNode& node = nodes_[access];
  const Location& place = locations_[node.location];
  if (node.previous == kNoNode || place.last_store == kNoNode) return kNoNode;
  const LaneClock& known = nodes_[node.previous].before;
  NodeIndex floor = kNoNode;
  for (NodeIndex at = place.last_access;
       at != kNoNode && floor != place.last_store;
       at = nodes_[at].earlier_access) {
    const GraphNode& other = nodes_[at];
    if (!other.is_in(known)) continue;
    const NodeIndex store = other.kind == NodeKind::kRead ? other.source : at;
    if (RankOf(store) > RankOf(floor)) floor = store;
  }
  return floor;
}

bool ExecutionGraph::IsLeftBehind(NodeIndex read) const {
  NodeIndex later = StoreAfter(nodes_[read].location, nodes_[read].source);
  while (later > read) later = nodes_[later].later_store;
  return later != kNoNode;
}

int ExecutionGraph::AddLocation(__uint128_t initial) {
  locations_.push_back({initial});
  return locations() - 1;
}

// The node is the last of `nodes_`.
NodeIndex ExecutionGraph::Link(GraphNode& node) {
  const auto id = static_cast<NodeIndex>(nodes_.size() - 1);
  node.previous = std::exchange(ends_.last[node.lane], id);
  node.next = kNoNode;
  (node.previous == kNoNode ? ends_.first[node.lane]
                            : nodes_[node.previous].next) = id;
  ends_.lanes = std::max(ends_.lanes, node.lane + 1);
  if (node.is_access())
    node.earlier_access =
        std::exchange(locations_[node.location].last_access, id);
  return id;
}

void ExecutionGraph::StartClocks(GraphNode& node) const {
  if (node.previous == kNoNode) {
    node.before = node.past = {};
    node.index = 1;
  } else {
    const GraphNode& previous = nodes_[node.previous];
    node.before = previous.before;
    node.past = previous.past;
    node.index = static_cast<int16_t>(previous.index + 1);
  }
  node.before[node.lane] = node.past[node.lane] = node.index;
}

NodeIndex ExecutionGraph::Append(int lane, NodeKind kind) {
  GraphNode& node = nodes_.emplace_back();
  node.kind = kind;
  node.lane = lane;
  const NodeIndex id = Link(node);
  StartClocks(node);
  return id;
}

NodeIndex ExecutionGraph::AppendFence(int lane, std::memory_order order) {
  const NodeIndex id = Append(lane, NodeKind::kFence);
  GraphNode& fence = nodes_[id];
  fence.order = order;
  ends_.may_have_fences = true;
  for (NodeIndex at = Acquires(order) ? fence.previous : kNoNode; at != kNoNode;
       at = nodes_[at].previous) {
    const GraphNode& earlier = nodes_[at];
    if (earlier.kind == NodeKind::kFence && Acquires(earlier.order)) break;
    if (earlier.kind == NodeKind::kRead && earlier.source != kNoNode &&
        earlier.request.rule == Request::Rule::kAtomic)
      fence.before.Join(nodes_[earlier.source].released);
  }
  return id;
}

NodeIndex ExecutionGraph::AppendOrder(int lane, NodeIndex source,
                                      std::memory_order order) {
  const NodeIndex id = Append(lane, NodeKind::kOrder);
  GraphNode& node = nodes_[id];
  node.order = order;
  node.source = source;
  if (source == kNoNode) return id;
  node.past.Join(nodes_[source].past);
  if (Acquires(order)) node.before.Join(nodes_[source].before);
  return id;
}

NodeIndex ExecutionGraph::AppendRead(int lane, int location,
                                     const Request& request) {
  GraphNode& node = nodes_.emplace_back();
  node.kind = NodeKind::kRead;
  node.lane = lane;
  node.location = static_cast<int16_t>(location);
  node.request = request;
  return Link(node);
}

// Readers of a lock are ordered only with its writers.
NodeIndex ExecutionGraph::ReleaserFor(const GraphNode& read) const {
  NodeIndex store = read.source;
  if (read.request.rule == Request::Rule::kAtomic ||
      read.request.operand != Request::kReader)
    return store;
  while (store != kNoNode &&
         nodes_[store].request.operand != -__uint128_t{Request::kWriter})
    store = nodes_[store].earlier_store;
  return store;
}

void ExecutionGraph::SetOutcome(GraphNode& read) {
  using enum internal::AtomicOperation;
  const Request& request = read.request;
  bool fails = false;
  read.blocked = false;
  if (request.rule == Request::Rule::kAtomic) {
    fails = request.operation == kCompareExchange &&
            (read.value != request.expected || read.spurious);
    read.exclusive = request.operation != kLoad && !fails;
  } else {
    fails = (read.value & request.expected) != 0;
    read.blocked = fails && request.rule == Request::Rule::kAwait;
    read.exclusive = !read.blocked;
    ends_.may_have_blocked |= read.blocked;
  }
  read.order = fails ? request.failure_order : request.order;
  StartClocks(read);
  if (read.source == kNoNode) return;
  read.past.Join(nodes_[read.source].past);
  if (!Acquires(read.order)) return;
  if (const NodeIndex releaser = ReleaserFor(read); releaser != kNoNode)
    read.before.Join(nodes_[releaser].released);
}

void ExecutionGraph::SetSource(NodeIndex read, NodeIndex source) {
  GraphNode& node = nodes_[read];
  node.source = source;
  node.value = ValueOf(node.location, source);
  node.spurious = node.settled = false;
  SetOutcome(node);
}

void ExecutionGraph::AppendSpuriousFailure(NodeIndex read) {
  nodes_[read].spurious = true;
  SetOutcome(nodes_[read]);
  GraphNode& choice = nodes_[Append(nodes_[read].lane, NodeKind::kChoice)];
  choice.role = GraphNode::Role::kFollowing;
  choice.value = 1;
  choice.spurious = true;
}

void ExecutionGraph::SetReleased(GraphNode& write) const {
  if (Releases(write.order)) {
    write.released = write.before;
  } else if (ends_.may_have_fences &&
             write.request.rule == Request::Rule::kAtomic) {
    NodeIndex at = write.previous;
    while (at != kNoNode &&
           (nodes_[at].kind != NodeKind::kFence || !Releases(nodes_[at].order)))
      at = nodes_[at].previous;
    if (at != kNoNode) write.released = nodes_[at].before;
  }
  if (write.exclusive && write.source != kNoNode)
    write.released.Join(nodes_[write.source].released);
}

NodeIndex ExecutionGraph::AppendWrite(int lane, int location,
                                      const Request& request) {
  GraphNode& write = nodes_.emplace_back();
  write.kind = NodeKind::kWrite;
  write.lane = lane;
  write.location = static_cast<int16_t>(location);
  write.request = request;
  write.order = request.order;
  write.value = request.operand;
  const NodeIndex id = Link(write);
  StartClocks(write);
  SetReleased(write);
  return id;
}

NodeIndex ExecutionGraph::AppendPendingWrite(int lane) {
  GraphNode& write = nodes_.emplace_back();
  const GraphNode& last_node = nodes_[last(lane)];
  write.kind = NodeKind::kWrite;
  write.lane = lane;
  write.exclusive = true;
  if (last_node.kind == NodeKind::kRead && last_node.exclusive) {
    write.role = last_node.role == GraphNode::Role::kLeading
                     ? GraphNode::Role::kLeading
                     : GraphNode::Role::kFollowing;
    write.location = last_node.location;
    write.request = last_node.request;
    write.order = last_node.order;
    write.source = last_node.source;
    write.value = ValueAfter(last_node);
    write.gated = last_node.gated;
  } else {
    NodeIndex closing = last(lane);
    while (nodes_[closing].role != GraphNode::Role::kLeading)
      closing = nodes_[closing].previous;
    write.role = GraphNode::Role::kFollowing;
    write.location = nodes_[closing].location;
    write.request.rule = Request::Rule::kAwait;
    write.source = closing;
    write.value = nodes_[closing].value - Request::kGate;
  }
  const NodeIndex id = Link(write);
  StartClocks(write);
  SetReleased(write);
  return id;
}

void ExecutionGraph::Place(NodeIndex write, NodeIndex after) {
  GraphNode& node = nodes_[write];
  Location& place = locations_[node.location];
  node.earlier_store = after;
  node.later_store = std::exchange(
      after == kNoNode ? place.first_store : nodes_[after].later_store, write);
  (node.later_store == kNoNode ? place.last_store
                               : nodes_[node.later_store].earlier_store) =
      write;
  node.rank = static_cast<int16_t>(RankOf(after) + 1);
  for (NodeIndex at = node.later_store; at != kNoNode;
       at = nodes_[at].later_store)
    ++nodes_[at].rank;
  if (!ends_.may_have_blocked) return;
  for (int lane = 0; lane < lanes(); ++lane) {
    const NodeIndex read = last(lane);
    if (read != kNoNode &&
        (nodes_[read].blocked || (nodes_[read].contends() && node.exclusive)) &&
        nodes_[read].location == node.location && nodes_[read].source == after)
      SetSource(read, write);
  }
}

// The read was blocked on that source, unless it lost the right to write.
void ExecutionGraph::Unwake(NodeIndex read, NodeIndex source) {
  SetSource(read, source);
  if (!nodes_[read].exclusive) Block(read);
}

void ExecutionGraph::Unplace(NodeIndex write) {
  GraphNode& node = nodes_[write];
  if (node.rank == 0) return;
  Location& place = locations_[node.location];
  for (int lane = 0; lane < lanes() && ends_.may_have_blocked; ++lane) {
    const NodeIndex read = last(lane);
    if (read != kNoNode && nodes_[read].kind == NodeKind::kRead &&
        nodes_[read].source == write)
      Unwake(read, node.earlier_store);
  }
  for (NodeIndex at = node.later_store; at != kNoNode;
       at = nodes_[at].later_store)
    --nodes_[at].rank;
  (node.earlier_store == kNoNode ? place.first_store
                                 : nodes_[node.earlier_store].later_store) =
      node.later_store;
  (node.later_store == kNoNode ? place.last_store
                               : nodes_[node.later_store].earlier_store) =
      node.earlier_store;
  node.earlier_store = node.later_store = kNoNode;
  node.rank = 0;
}

void ExecutionGraph::Truncate(int size) {
  while (this->size() > size) {
    const GraphNode& node = nodes_.back();
    if (node.kind == NodeKind::kWrite)
      Unplace(static_cast<NodeIndex>(nodes_.size() - 1));
    if (node.is_access())
      locations_[node.location].last_access = node.earlier_access;
    ends_.last[node.lane] = node.previous;
    (node.previous == kNoNode ? ends_.first[node.lane]
                              : nodes_[node.previous].next) = kNoNode;
    if (node.kind == NodeKind::kChoice && node.spurious)
      SetSource(node.previous, nodes_[node.previous].source);
    nodes_.pop_back();
  }
  while (!locations_.empty() && locations_.back().last_access == kNoNode)
    locations_.pop_back();
}

void ExecutionGraph::Restrict(const ExecutionGraph& whole, int size,
                              const LaneClock& more,
                              std::vector<NodeIndex>& numbers) {
  Clear();
  ends_.may_have_blocked = whole.ends_.may_have_blocked;
  ends_.may_have_fences = whole.ends_.may_have_fences;
  // The locations' new numbers follow those of the nodes.
  numbers.assign(whole.size() + whole.locations(), kNoNode);
  for (NodeIndex old = 0; old < whole.size(); ++old) {
    if (old >= size && !whole[old].is_in(more)) continue;
    GraphNode& node = nodes_.emplace_back(whole[old]);
    if (node.is_access()) {
      NodeIndex& location = numbers[whole.size() + node.location];
      if (location == kNoNode) {
        location = static_cast<NodeIndex>(
            AddLocation(whole.location(node.location).initial));
      }
      node.location = location;
    }
    numbers[old] = Link(node);
  }
  for (int old = 0; old < whole.locations(); ++old) {
    if (numbers[whole.size() + old] == kNoNode) continue;
    Location& place = locations_[numbers[whole.size() + old]];
    for (NodeIndex at = whole.location(old).first_store; at != kNoNode;
         at = whole[at].later_store) {
      if (numbers[at] == kNoNode) continue;
      GraphNode& store = nodes_[numbers[at]];
      store.earlier_store = std::exchange(place.last_store, numbers[at]);
      store.later_store = kNoNode;
      store.rank = static_cast<int16_t>(RankOf(store.earlier_store) + 1);
      (store.earlier_store == kNoNode
           ? place.first_store
           : nodes_[store.earlier_store].later_store) = numbers[at];
    }
  }
  for (NodeIndex id = 0; id < this->size(); ++id) {
    GraphNode& node = nodes_[id];
    if (node.first_source != kNoNode)
      node.first_source = numbers[node.first_source];
    if (node.counts_after != kNoNode)
      node.counts_after = numbers[node.counts_after];
    if (node.source == kNoNode) continue;
    NodeIndex source = node.source;
    // A read whose waker is gone is blocked again.
    while (source != kNoNode && numbers[source] == kNoNode)
      source = whole[source].earlier_store;
    const bool was_woken = source != node.source;
    node.source = source == kNoNode ? kNoNode : numbers[source];
    if (was_woken) Unwake(id, node.source);
  }
}

}  // namespace linstress

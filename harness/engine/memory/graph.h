// An execution graph: the events of each thread in program order, the write
// that each read gets its value from, and each location's modification order.
// Happens-before is that of RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI
// 2017), with C++20's release sequences.
//
// Invariants: a read's source changes only while the read is the last node of
// its lane, so no other node's clocks depend on it. Program order and
// reads-from have no cycle. Coherence is the caller's to keep, with Floor, and
// consistency.h has the rule for seq_cst.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_GRAPH_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_GRAPH_H_

#include <array>
#include <cstdint>
#include <vector>

#include "harness/engine/memory/node.h"
#include "harness/util/parcel.h"

namespace linstress {

class ExecutionGraph {
 public:
  // Callers stop adding at this size, which leaves room to finish a step.
  static constexpr int kMostNodes = 30'000;

  struct Location {
    __uint128_t initial;
    NodeIndex last_access = kNoNode;
    NodeIndex first_store = kNoNode;
    NodeIndex last_store = kNoNode;
  };

  ExecutionGraph() { Clear(); }
  void Clear();
  void Carry(Parcel& parcel) { parcel.Carry(nodes_, locations_, ends_); }

  NodeIndex size() const { return static_cast<NodeIndex>(nodes_.size()); }
  const GraphNode& operator[](NodeIndex id) const { return nodes_[id]; }
  GraphNode& operator[](NodeIndex id) { return nodes_[id]; }
  // No lane from this one up has had a node.
  int lanes() const { return ends_.lanes; }
  NodeIndex first(int lane) const { return ends_.first[lane]; }
  NodeIndex last(int lane) const { return ends_.last[lane]; }
  int locations() const { return static_cast<int>(locations_.size()); }
  const Location& location(int id) const { return locations_[id]; }
  Location& location(int id) { return locations_[id]; }

  // These take a store to the location, or kNoNode.
  int RankOf(NodeIndex store) const {
    return store == kNoNode ? 0 : nodes_[store].rank;
  }
  NodeIndex StoreAfter(int location, NodeIndex store) const {
    return store == kNoNode ? locations_[location].first_store
                            : nodes_[store].later_store;
  }
  __uint128_t ValueOf(int location, NodeIndex store) const {
    return store == kNoNode ? locations_[location].initial
                            : nodes_[store].value;
  }
  // A read-modify-write has read the store, so nothing else can follow it.
  bool IsTaken(int location, NodeIndex store) const {
    const NodeIndex next = StoreAfter(location, store);
    return next != kNoNode && nodes_[next].exclusive;
  }

  // Returns the latest store to the access's location that was written or read
  // before it. A read may get that or a later one, and a write goes after it.
  NodeIndex Floor(NodeIndex access) const;

  // Returns whether the read passed over a store that was added before it.
  bool IsLeftBehind(NodeIndex read) const;

  int AddLocation(__uint128_t initial);
  // The node comes after the lane's last, and after nothing else.
  NodeIndex Append(int lane, GraphNode::Kind kind);
  NodeIndex AppendFence(int lane, std::memory_order order);
  // The node comes after `source`, which happens before it if `order` acquires.
  NodeIndex AppendOrder(int lane, NodeIndex source, std::memory_order order);
  // SetSource must follow.
  NodeIndex AppendRead(int lane, int location, const Request& request);
  void SetSource(NodeIndex read, NodeIndex source);
  // The read is a weak compare-and-exchange that would succeed.
  void AppendSpuriousFailure(NodeIndex read);
  // Place must follow either of these.
  NodeIndex AppendWrite(int lane, int location, const Request& request);
  // Adds the write that the lane's last step still lacks, and returns it. That
  // is the second half of a read-modify-write, or the opening of a gate.
  NodeIndex AppendPendingWrite(int lane);
  bool HasPendingWrite(int lane) const {
    if (last(lane) == kNoNode) return false;
    const GraphNode& node = nodes_[last(lane)];
    return node.gated ||
           (node.kind == GraphNode::Kind::kRead && node.exclusive);
  }

  // Puts the write just after a store, and wakes the reads that are blocked
  // there. If it is exclusive, those that contend for its place move on too.
  void Place(NodeIndex write, NodeIndex after);
  // Undoes that. The write must be the last node.
  void Unplace(NodeIndex write);
  // Removes the nodes from this number up.
  void Truncate(int size);
  // Makes this graph the nodes of `whole` that are numbered below `size` or are
  // in `more`, in their order. Each one's new number is put in `numbers`.
  void Restrict(const ExecutionGraph& whole, int size, const LaneClock& more,
                std::vector<NodeIndex>& numbers);
  // The read has been found to make its thread wait.
  void Block(NodeIndex read) {
    nodes_[read].blocked = true;
    nodes_[read].exclusive = false;
    ends_.may_have_blocked = true;
  }

 private:
  struct Ends {
    std::array<NodeIndex, kLanes> first;
    std::array<NodeIndex, kLanes> last;
    int lanes;
    bool may_have_blocked;
    bool may_have_fences;
  };

  NodeIndex Link(GraphNode& node);
  void StartClocks(GraphNode& node) const;
  void SetOutcome(GraphNode& read);
  void Unwake(NodeIndex read, NodeIndex source);
  void SetReleased(GraphNode& write) const;
  NodeIndex ReleaserFor(const GraphNode& read) const;

  std::vector<GraphNode> nodes_;
  std::vector<Location> locations_;
  Ends ends_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_GRAPH_H_

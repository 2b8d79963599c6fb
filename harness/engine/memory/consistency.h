// Decides whether a coherent graph also obeys the rules of seq_cst.
//
// RC11 has no total order of seq_cst events. It has a relation among them,
// `psc`, which must have no cycle. Most graphs need no look at that, since they
// are either sequentially consistent, or have only seq_cst accesses.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_CONSISTENCY_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_CONSISTENCY_H_

#include <cstdint>
#include <span>
#include <vector>

#include "harness/engine/memory/graph.h"

namespace linstress {

// One object serves many graphs, so that it seldom allocates.
class Consistency {
 public:
  // Under `sequential`, every access counts as seq_cst.
  explicit Consistency(bool sequential) : sequential_(sequential) {}

  // If the graph is `timed`, its calls and returns are events that order the
  // threads. Otherwise they only mark places.
  bool Holds(const ExecutionGraph& graph, bool timed = false);

  // Returns whether only sequentially consistent graphs with these accesses are
  // consistent.
  bool IsAllSequential(const ExecutionGraph& graph) const;

  // Looks for an order of the nodes in which each comes after its past. If it
  // is to be `sequential`, each read also gets the last store before it. The
  // calls and returns that are in `markers` come in that order.
  bool Sort(const ExecutionGraph& graph, bool sequential,
            std::span<const NodeIndex> markers = {});
  // This is the order that Sort last found.
  const std::vector<NodeIndex>& order() const { return order_; }

 private:
  // A relation among a graph's nodes, with a row of bits for each.
  class Relation {
   public:
    void Reset(int size);
    bool Has(int from, int to) const {
      return (Row(from)[to / 64] >> to % 64 & 1) != 0;
    }
    void Add(int from, int to) { Row(from)[to / 64] |= uint64_t{1} << to % 64; }
    void AddRow(int from, std::span<const uint64_t> row);
    bool Meets(int from, std::span<const uint64_t> row) const;
    std::span<uint64_t> Row(int from) {
      return {&bits_[from * width_], width_};
    }
    std::span<const uint64_t> Row(int from) const {
      return {&bits_[from * width_], width_};
    }

   private:
    size_t width_ = 0;
    std::vector<uint64_t> bits_;
  };

  bool HasNoCycleOfSeqCst(const ExecutionGraph& graph, bool timed);
  void FindNeighbours(const ExecutionGraph& graph, bool timed);
  bool IsBefore(const ExecutionGraph& graph, NodeIndex a, NodeIndex b) const;
  void RelateThroughFences(const ExecutionGraph& graph);
  bool HasCycleFrom(int at);

  const bool sequential_;
  std::vector<NodeIndex> order_;
  // For each store, and then each first value, so many reads are still to come.
  std::vector<int16_t> readers_;
  std::vector<NodeIndex> seq_cst_;
  // These are each node's nearest events in its thread that are not on its
  // location.
  std::vector<NodeIndex> next_elsewhere_;
  std::vector<NodeIndex> previous_elsewhere_;
  // This one is indexed like `seq_cst_`, and so is `colours_`.
  Relation edges_;
  std::vector<uint8_t> colours_;
  Relation reached_;
  Relation reached_by_coherence_;
  Relation ends_;
};

// Returns a number by which an access is before another to its location, if
// reads-from, modification order and from-reads lead from one to the other.
inline int CoherenceKey(const ExecutionGraph& graph, const GraphNode& access) {
  return access.kind == GraphNode::Kind::kRead
             ? 2 * graph.RankOf(access.source) + 1
             : 2 * access.rank;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_CONSISTENCY_H_

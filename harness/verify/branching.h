// The branches of a search that comes to each consistent execution graph once,
// and remembers none: Kokologiannakis, Marmanis, Gladstein and Vafeiadis,
// "Truly Stateless, Optimal Dynamic Partial Order Reduction" (POPL 2022).
//
// A new read gets the last store, and a new write goes last. Each other source
// and place is a branch. A write may also revisit an earlier read: the nodes
// that were added after that read are cut, unless they are in the write's past,
// and the read gets the write. Many graphs would be cut to the same one, so
// only that one may revisit in which all that is cut is maximal, which is to
// say that it took its first branch.
//
// A read that is blocked is not revisited. The next write wakes it where it is,
// as in Kokologiannakis, Marmanis and Vafeiadis, "Unblocking Dynamic Partial
// Order Reduction" (CAV 2023). If that wakes several that would write, which
// of them does so first is a branch.

#ifndef LINSTRESS_HARNESS_VERIFY_BRANCHING_H_
#define LINSTRESS_HARNESS_VERIFY_BRANCHING_H_

#include <cstdint>
#include <vector>

#include "harness/engine/memory/graph.h"

namespace linstress {

// A loop could have these without end, so an execution has only a few.
struct RareEvents {
  static constexpr int kMostSpurious = 1;
  static constexpr int kMostEarlyTimeouts = 2;

  uint8_t spurious = 0;
  uint8_t early_timeouts = 0;
};

struct Branch {
  enum class Kind : uint8_t {
    kSource,
    kPlace,
    kRevisit,
    kChoice,
    kSpurious,
    kWinner
  };

  Kind kind;
  // The graph will have these once the branch is taken.
  RareEvents rare;
  // The graph is first cut back to this size.
  NodeIndex size;
  NodeIndex node;
  // This is the read's source, or the store that the write goes after.
  NodeIndex store = kNoNode;
  NodeIndex revisited = kNoNode;
  // For a revisit, this has a bit for each other lane whose read gets the
  // write.
  uint32_t chosen = 0;
};

class Branching {
 public:
  enum class Rarity : uint8_t { kUsual, kSpurious, kEarlyTimeout };

  // Begins on a graph that has had these rare events.
  void Start(ExecutionGraph& graph, RareEvents rare) {
    graph_ = &graph;
    rare_ = rare;
    conflicts_ = false;
  }

  // Each of these gives the graph's last node its first branch, and lists the
  // others.
  void DecideRead(NodeIndex read);
  void DecideWrite(NodeIndex write);
  void DecideChoice(NodeIndex choice, uint32_t count, Rarity rarity);
  // Adds the writes that the lanes' last steps lack, with their branches. A
  // write is put off until each read that was woken before it is blocked or
  // settled.
  void AddPendingWrites();

  // The read is its lane's last node, and has turned out to leave the thread
  // where it was. Returns false if nothing can change that.
  bool Block(NodeIndex read);

  // Each woken read that has not been blocked again lets its thread go on.
  // Returns whether that has let some write be added.
  bool Settle();

  // Takes a branch of `graph`, whose later branches must be done with. A
  // revisit leaves its result in `spare`, and any other in `graph`.
  void Take(const Branch& branch, ExecutionGraph& graph, ExecutionGraph& spare);

  ExecutionGraph& graph() const { return *graph_; }
  RareEvents rare() const { return rare_; }
  // Two read-modify-writes have one source. Such a graph cannot be run, but the
  // second may have revisits.
  bool conflicts() const { return conflicts_; }
  // Some read waits on a location whose stores may go in several orders. Waking
  // it in place could then lose graphs, so the search must start again without.
  bool woke_unsoundly() const { return woke_unsoundly_; }
  // They are in the order in which they were found.
  std::vector<Branch>& branches() { return branches_; }

  void Carry(Parcel& parcel) {
    graph_->Carry(parcel);
    parcel.Carry(branches_, conflicts_, woke_unsoundly_);
  }

 private:
  Branch& Add(Branch::Kind kind, NodeIndex node);
  bool HasUnsettledRead(int location) const;
  void CheckWaking(int location);
  void AddWriteOf(int lane);
  static NodeIndex PositionOf(const ExecutionGraph& graph, NodeIndex read);
  static bool CountsAsLater(const ExecutionGraph& graph, NodeIndex read,
                            NodeIndex other);
  uint32_t LanesWokenAfter(NodeIndex read, NodeIndex store,
                           const GraphNode& write) const;
  void Revisit(const Branch& branch, ExecutionGraph& spare);
  void LetWin(NodeIndex read);
  void AddRevisits(NodeIndex write);
  void AddRevisitsOf(NodeIndex read, NodeIndex write);
  bool IsMaximal(NodeIndex id, NodeIndex position,
                 const GraphNode& write) const;

  ExecutionGraph* graph_ = nullptr;
  RareEvents rare_;
  bool conflicts_ = false;
  bool woke_unsoundly_ = false;
  std::vector<Branch> branches_;
  std::vector<NodeIndex> numbers_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_BRANCHING_H_

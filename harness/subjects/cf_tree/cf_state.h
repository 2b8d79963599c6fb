// One state of the CF algorithm as the paper sees it (section 3.1): the heap,
// and each process's control and variables. Its definitions are the methods.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_STATE_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_STATE_H_

#include <array>
#include <bit>
#include <cstdint>

#include "checker/monitors/set_monitor.h"
#include "harness/engine/thread_ids.h"
#include "lib/faults/chaos.h"

namespace linstress {

// Nodes are numbered in the order they appear.
using NodeId = uint8_t;
// A bit for each node, or for each key.
using Bits = uint64_t;

inline constexpr NodeId kBottom = 0;
inline constexpr NodeId kRoot = 1;
inline constexpr int kMaxNodes = 64;
inline constexpr int kMaxDistinctKeys = 31;

inline Bits Bit(int index) { return Bits{1} << index; }
inline bool Has(Bits bits, int index) { return (bits >> index & 1) != 0; }

template <typename Predicate>
bool All(Bits bits, Predicate holds) {
  for (; bits != 0; bits &= bits - 1) {
    if (!holds(static_cast<NodeId>(std::countr_zero(bits)))) return false;
  }
  return true;
}

struct CfState {
  struct Node {
    // The program's keys are 1, 3, 5, ...; an even key stands for all those in
    // a gap. The root is above them and bottom below.
    int8_t key;
    std::array<NodeId, 2> child;
    bool del;
    bool rem;
    int8_t holder;
  };

  struct Worker {
    enum class At : uint8_t {
      kIdle,        // m0
      kDescending,  // c1, d1, i1
      kFound,       // c2, d2, i2
      kAttaching,   // i3
      kUnlocked,    // past its last step
      kReturning,
    };

    At at;
    SetOperation operation;
    int8_t k;
    NodeId nd;
    NodeId nxt;
    bool result;

    // Since its call: the nodes that were k-connected while not deleted, and
    // while deleted; whether k was out of Set(M), and in it.
    std::array<Bits, 2> scanned;
    std::array<bool, 2> saw;
    // How many of its own steps changed Set(M), and what they added and
    // removed.
    uint8_t changes;
    Bits added;
    Bits removed;
  };

  struct Sys {
    bool removing() const {
      return step != 0 && kind == faults::MoveKind::kRemove;
    }
    bool rotating() const { return step != 0 && !removing(); }
    // The side of `r`. rotateRight is checked as the mirror of rotateLeft.
    faults::Side up() const {
      return kind == faults::MoveKind::kRotateLeft ? faults::kRight
                                                   : faults::kLeft;
    }
    faults::Side down() const { return faults::Other(up()); }

    // 6 to 9: the step that comes next. 0 is m0.
    uint8_t step;
    faults::MoveKind kind;
    faults::Side lft;
    NodeId prt;
    NodeId n;
    NodeId r;
    NodeId rl;
    NodeId l0;
    NodeId clone;
    NodeId child;
  };

  // Computes the last three members from the nodes.
  void Derive();

  Bits Addresses() const {
    return size == kMaxNodes ? ~Bits{0} : Bit(size) - 1;
  }
  Bits Ordinary() const { return Addresses() & ~Bit(kBottom) & ~Bit(kRoot); }
  Bits Keys() const { return Bit(keys) - 1; }

  NodeId Left(NodeId x) const { return nodes[x].child[faults::kLeft]; }
  NodeId Right(NodeId x) const { return nodes[x].child[faults::kRight]; }
  NodeId Child(NodeId x, faults::Side side) const {
    return nodes[x].child[side];
  }
  int Key(NodeId x) const { return nodes[x].key; }
  bool Del(NodeId x) const { return nodes[x].del; }
  bool Rem(NodeId x) const { return nodes[x].rem; }
  bool Locked(NodeId x, int thread) const { return nodes[x].holder == thread; }

  bool PointsTo(NodeId x, NodeId y) const {
    return Left(x) == y || Right(x) == y;
  }
  bool PathConnected(NodeId x) const { return Has(reachable[kRoot], x); }
  bool KConnected(NodeId x, int k) const {
    return k >= 0 && k < keys && Has(search_path[k], x);
  }
  bool Focused(NodeId x) const {
    return Left(x) == Right(x) && Left(x) != kBottom;
  }
  bool PreRemoved(NodeId x) const {
    return x != kBottom && !Rem(x) && !PathConnected(x);
  }
  bool TreeLike(NodeId x) const;
  bool Confluent(NodeId x) const;

  bool Pt1(NodeId x, int k) const { return KConnected(x, k); }
  bool Pt2(NodeId x, int k) const {
    return PreRemoved(x) &&
           (KConnected(Left(x), k) || KConnected(Right(x), k)) &&
           KConnected(sys.prt, k);
  }
  bool Pt3(NodeId x, int k) const;
  bool PotentiallyConnected(NodeId x, int k) const {
    return Pt1(x, k) || Pt2(x, k) || Pt3(x, k);
  }

  int size;
  int keys;
  std::array<Node, kMaxNodes> nodes;
  std::array<Worker, kFirstSpawned> workers;
  // The workers that are not idle.
  Bits active;
  Sys sys;

  std::array<Bits, kMaxNodes> reachable;
  // For each key, the nodes that are k-connected.
  std::array<Bits, 2 * kMaxDistinctKeys + 1> search_path;
  // Set(M).
  Bits set;
};

// The paper's (M, N), by `thread`.
struct CfStep {
  const CfState& m;
  const CfState& n;
  int thread;
  // Whether anything but a worker's own variables and locks changed. If not,
  // `m` is not kept up to date.
  bool shared;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_STATE_H_

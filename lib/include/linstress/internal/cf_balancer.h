// The maintenance policy of Crain, Gramoli and Raynal: carry height estimates
// up the tree, and rotate where they differ by two or more.
//
// Thread safety: runs on Sys, the only thread that touches `height`.
//
// Invariant: between repairs a node either has height 0 and a hint on its way,
// or is one above its higher child with children that differ by at most one.
// So with no hints left the tree is an AVL tree, at most 1.44 log2(n) high.

#ifndef LINSTRESS_INTERNAL_CF_BALANCER_H_
#define LINSTRESS_INTERNAL_CF_BALANCER_H_

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "linstress/internal/cf_node.h"

namespace linstress::internal {

template <typename Node>
class CfBalancer {
 public:
  template <typename Sys>
  bool operator()(Sys& sys, const std::vector<Node*>& hints) {
    for (const Node* hint : hints) Repair(sys, *hint);
    return !hints.empty();
  }

 private:
  struct Slot {
    Node* get() const { return parent->child[side].load("sys.scan"); }

    Node* parent;
    Side side;
  };

  static int32_t Height(const Node* node) {
    return node == nullptr ? 0 : node->height;
  }

  // Goes by the hint's key, because a clone may have taken its place.
  template <typename Sys>
  void Repair(Sys& sys, const Node& hint) {
    path_.assign(1, {&sys.root(), kLeft});
    for (Node* node = path_.back().get(); node != nullptr;
         node = path_.back().get()) {
      const bool right = sys.Less(*node, hint);
      if (!right && !sys.Less(hint, *node)) break;
      path_.push_back({node, right ? kRight : kLeft});
    }
    for (; !path_.empty(); path_.pop_back()) {
      const int32_t before = Height(path_.back().get());
      Settle(sys, path_.back());
      if (before != 0 && Height(path_.back().get()) == before) break;
    }
  }

  template <typename Sys>
  void Settle(Sys& sys, Slot top) {
    unsettled_.assign(1, top);
    while (!unsettled_.empty()) {
      if (!Improve(sys, unsettled_.back())) unsettled_.pop_back();
    }
  }

  // Makes one removal or rotation at `slot`, or else sets its height.
  template <typename Sys>
  bool Improve(Sys& sys, Slot slot) {
    Node* node = slot.get();
    if (node == nullptr) return false;
    Node* left = Slot{node, kLeft}.get();
    Node* right = Slot{node, kRight}.get();
    if ((left == nullptr || right == nullptr) && node->del.load("sys.scan") &&
        sys.Remove(*slot.parent, slot.side)) {
      return true;
    }
    if (std::abs(Height(left) - Height(right)) < 2) {
      const int32_t height = 1 + std::max(Height(left), Height(right));
      // Readers share this cache line, so it is written only on a change.
      if (node->height != height) node->height = height;
      return false;
    }
    const Side heavy = Height(left) > Height(right) ? kLeft : kRight;
    Node* child = heavy == kLeft ? left : right;
    if (Height(Slot{child, Other(heavy)}.get()) >
        Height(Slot{child, heavy}.get())) {
      sys.Rotate(*node, heavy, Other(heavy));
    }
    sys.Rotate(*slot.parent, slot.side, heavy);
    unsettled_.push_back({slot.get(), kLeft});
    unsettled_.push_back({slot.get(), kRight});
    return true;
  }

  std::vector<Slot> path_;
  std::vector<Slot> unsettled_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_CF_BALANCER_H_

// The operations on the red-black tree of std::map and std::set, which
// libstdc++ keeps in its shared library. These take their place, and report
// each field that they access. The rebalancing is the textbook's: Cormen et
// al., "Introduction to Algorithms", chapter 13.

#include "harness/runtime/instrument/library_call.h"

namespace {

using linstress::instrument::WrappedCall;

// This is libstdc++'s layout. The tree's own node, its header, is red. Its
// parent is the root, and its children are the least and the greatest node.
struct TreeNode {
  unsigned black;
  TreeNode* parent;
  TreeNode*
      child[2];  // NOLINT(*-avoid-c-arrays): std::array may be instrumented.
};

constexpr int kLeft = 0;
constexpr int kRight = 1;

class RedBlackTree {
 public:
  // Stepping needs no header.
  explicit RedBlackTree(WrappedCall call, TreeNode* header = nullptr)
      : call_(call), header_(header) {}

  // Returns the neighbour in order. The header follows the greatest node.
  TreeNode* Neighbour(TreeNode* node, int side) const {
    if (side == kLeft && IsRed(node) && Parent(Parent(node)) == node)
      return Child(node, kRight);
    if (TreeNode* const below = Child(node, side))
      return Outermost(below, 1 - side);
    TreeNode* above = Parent(node);
    for (; Child(above, side) == node; above = Parent(above)) node = above;
    // If the root is the greatest node, the climb has gone past the header.
    return side == kRight && Child(node, kRight) == above ? node : above;
  }

  void Insert(TreeNode* node, TreeNode* parent, int side) const {
    call_.Set(node->black, 0);
    call_.Set(node->child[kLeft], nullptr);
    call_.Set(node->child[kRight], nullptr);
    if (parent == header_) {
      call_.Set(node->parent, header_);
      call_.Set(header_->parent, node);
      call_.Set(header_->child[kLeft], node);
      call_.Set(header_->child[kRight], node);
    } else {
      Attach(parent, side, node);
      if (Child(header_, side) == parent) call_.Set(header_->child[side], node);
    }
    while (node != Root() && IsRed(Parent(node))) node = MendRedPair(node);
    Paint(Root(), /*black=*/true);
  }

  void Erase(TreeNode* node) const {
    TreeNode* const left = Child(node, kLeft);
    TreeNode* const right = Child(node, kRight);
    // `gone` leaves its place, which `heir`, under `parent`, then has.
    TreeNode* const gone =
        left != nullptr && right != nullptr ? Outermost(right, kLeft) : node;
    TreeNode* const heir =
        gone == node && left != nullptr ? left : Child(gone, kRight);
    TreeNode* parent = Parent(gone);
    const bool lacks_black = !IsRed(gone);
    Replace(gone, heir);
    if (gone != node) {
      if (parent == node) parent = gone;
      Attach(gone, kLeft, left);
      Attach(gone, kRight, Child(node, kRight));
      Replace(node, gone);
      Paint(gone, !IsRed(node));
    } else {
      for (int side = kLeft; side <= kRight; ++side) {
        if (Child(header_, side) == node)
          call_.Set(header_->child[side],
                    heir != nullptr ? Outermost(heir, side) : parent);
      }
    }
    if (lacks_black) MendShortPath(heir, parent);
  }

 private:
  TreeNode* Root() const { return Parent(header_); }
  TreeNode* Parent(TreeNode* node) const { return call_.Get(node->parent); }
  TreeNode* Child(TreeNode* node, int side) const {
    return call_.Get(node->child[side]);
  }
  int SideOf(TreeNode* node, TreeNode* parent) const {
    return Child(parent, kLeft) == node ? kLeft : kRight;
  }
  bool IsRed(TreeNode* node) const {
    return node != nullptr && call_.Get(node->black) == 0;
  }
  void Paint(TreeNode* node, bool black) const {
    call_.Set(node->black, black ? 1 : 0);
  }

  TreeNode* Outermost(TreeNode* node, int side) const {
    while (TreeNode* const below = Child(node, side)) node = below;
    return node;
  }

  void Attach(TreeNode* parent, int side, TreeNode* node) const {
    call_.Set(parent->child[side], node);
    if (node != nullptr) call_.Set(node->parent, parent);
  }

  void Replace(TreeNode* old, TreeNode* node) const {
    TreeNode* const parent = Parent(old);
    if (parent != header_) return Attach(parent, SideOf(old, parent), node);
    call_.Set(header_->parent, node);
    if (node != nullptr) call_.Set(node->parent, header_);
  }

  // Moves the node down to that side.
  void Rotate(TreeNode* node, int side) const {
    TreeNode* const rising = Child(node, 1 - side);
    Attach(node, 1 - side, Child(rising, side));
    Replace(node, rising);
    Attach(rising, side, node);
  }

  // The node and its parent are red. Returns the next node to look at.
  TreeNode* MendRedPair(TreeNode* node) const {
    TreeNode* parent = Parent(node);
    TreeNode* const grandparent = Parent(parent);
    const int side = SideOf(parent, grandparent);
    Paint(grandparent, /*black=*/false);
    if (TreeNode* const uncle = Child(grandparent, 1 - side); IsRed(uncle)) {
      Paint(parent, /*black=*/true);
      Paint(uncle, /*black=*/true);
      return grandparent;
    }
    if (SideOf(node, parent) != side) {
      Rotate(parent, side);
      parent = node;
    }
    Paint(parent, /*black=*/true);
    Rotate(grandparent, 1 - side);
    return Root();
  }

  // The paths through the node, which may be null, have a black node too few.
  void MendShortPath(TreeNode* node, TreeNode* parent) const {
    for (; node != Root() && !IsRed(node);
         node = parent, parent = Parent(parent)) {
      const int side = SideOf(node, parent);
      TreeNode* sibling = Child(parent, 1 - side);
      if (IsRed(sibling)) {
        Paint(sibling, /*black=*/true);
        Paint(parent, /*black=*/false);
        Rotate(parent, side);
        sibling = Child(parent, 1 - side);
      }
      if (!IsRed(Child(sibling, 1 - side))) {
        Paint(sibling, /*black=*/false);
        if (!IsRed(Child(sibling, side))) continue;
        Rotate(sibling, 1 - side);
        sibling = Child(parent, 1 - side);
      }
      Paint(sibling, !IsRed(parent));
      Paint(parent, /*black=*/true);
      Paint(Child(sibling, 1 - side), /*black=*/true);
      return Rotate(parent, side);
    }
    if (node != nullptr) Paint(node, /*black=*/true);
  }

  const WrappedCall call_;
  TreeNode* const header_;
};

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses):
// the linker fixes these names.

// There is one for iterators, and one for constant iterators.
#define WRAP_STEP(name, side)                                                  \
  LINSTRESS_WRAPPER TreeNode*                                                  \
      __wrap__ZSt18_Rb_tree_##name##PSt18_Rb_tree_node_base(TreeNode* node) {  \
    return RedBlackTree(LINSTRESS_WRAPPED_CALL).Neighbour(node, side);         \
  }                                                                            \
  LINSTRESS_WRAPPER TreeNode*                                                  \
      __wrap__ZSt18_Rb_tree_##name##PKSt18_Rb_tree_node_base(TreeNode* node) { \
    return RedBlackTree(LINSTRESS_WRAPPED_CALL).Neighbour(node, side);         \
  }

WRAP_STEP(increment, kRight)
WRAP_STEP(decrement, kLeft)

LINSTRESS_WRAPPER void
__wrap__ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_(
    bool left, TreeNode* node, TreeNode* parent, TreeNode* header) {
  RedBlackTree(LINSTRESS_WRAPPED_CALL, header)
      .Insert(node, parent, left ? kLeft : kRight);
}

LINSTRESS_WRAPPER TreeNode*
__wrap__ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_(
    TreeNode* node, TreeNode* header) {
  RedBlackTree(LINSTRESS_WRAPPED_CALL, header).Erase(node);
  return node;
}

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)

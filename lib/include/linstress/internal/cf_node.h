// The nodes of a CfTree.

#ifndef LINSTRESS_INTERNAL_CF_NODE_H_
#define LINSTRESS_INTERNAL_CF_NODE_H_

#include <array>
#include <atomic>
#include <cstdint>

namespace linstress::internal {

enum Side : uint8_t { kLeft = 0, kRight = 1 };

constexpr Side Other(Side side) { return side == kLeft ? kRight : kLeft; }

// All of a node but its key. The root sentinel is only this, so it reserves no
// key value and needs no default-constructed one.
template <typename Sync>
struct CfLinks {
  CfLinks(bool deleted, CfLinks* left, CfLinks* right)
      : del(deleted), child{{{left}, {right}}} {}

  // For balancing, which the paper leaves out: see cf_maintenance.h and
  // cf_balancer.h. No result depends on these three.
  CfLinks* next_hint = nullptr;
  int32_t height = 0;
  std::atomic<bool> hinted{false};

  typename Sync::Mutex mutex;
  typename Sync::template Atomic<bool> rem{false};
  typename Sync::template Atomic<bool> del;
  // Last, so that a descent finds them beside the key.
  std::array<typename Sync::template Atomic<CfLinks*>, 2> child;
};

template <typename Key, typename Sync>
struct CfNode : CfLinks<Sync> {
  using Links = CfLinks<Sync>;

  // NOLINTNEXTLINE(modernize-pass-by-value): both callers keep their key.
  CfNode(const Key& node_key, bool deleted, Links* left, Links* right)
      : Links(deleted, left, right), key(node_key) {}

  // `node` must not be the root.
  static const Key& KeyOf(const Links& node) {
    return static_cast<const CfNode&>(node).key;
  }
  static void Destroy(void* node) {
    Sync::Delete(static_cast<CfNode*>(static_cast<Links*>(node)));
  }

  const Key key;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_CF_NODE_H_

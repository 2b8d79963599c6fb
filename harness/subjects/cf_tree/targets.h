// The CF tree, its faults and its harmless changes, as targets.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_

#include "lib/faults/test_tree.h"
#include "linstress/target.h"

namespace linstress {

inline constexpr const char* kCfTree = "cf-tree";

// What the invariant monitor and the trace need to see of a tree.
class CfInstance : public Instance {
 public:
  const faults::TestNode& root() const { return *root_; }

 protected:
  void set_root(const faults::TestNode& root) { root_ = &root; }

 private:
  const faults::TestNode* root_ = nullptr;
};

// The unchanged tree first.
std::vector<Target> CfTreeTargets();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_

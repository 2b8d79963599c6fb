// The CF tree, its faults and its harmless changes, as targets.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_

#include "lib/faults/chaos.h"
#include "linstress/target.h"

namespace linstress {

inline constexpr const char* kCfTree = "cf-tree";

// What the invariant monitor and the trace need to see of a tree.
class CfInstance : public Instance {
 public:
  const faults::TestNode& root() const { return *root_; }
  const faults::Move& move() const { return chaos_.move(); }

 protected:
  faults::Chaos& chaos() { return chaos_; }
  void set_root(const faults::TestNode& root) { root_ = &root; }

 private:
  const faults::TestNode* root_ = nullptr;
  faults::Chaos chaos_;
};

// The unchanged tree first.
std::vector<Target> CfTreeTargets();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TARGETS_H_

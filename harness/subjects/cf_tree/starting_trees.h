// Every tree over some of the keys, with every choice of deleted nodes.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_STARTING_TREES_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_STARTING_TREES_H_

#include <optional>

#include "harness/bodies/operations/starting_states.h"

namespace linstress {

// Nothing if there are too many.
std::optional<StartingStates> StartingTrees(const Target& target, int keys);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_STARTING_TREES_H_

// What the CF tree adds to its exploration.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_PARTS_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_PARTS_H_

#include <memory>

#include "harness/bodies/operations/parts.h"

namespace linstress {

// `usual` is whether the claims are checked when nobody says.
std::shared_ptr<const TargetParts> MakeTreeParts(Invariants usual);

// The paper does not describe its states, so it has no claims and no drawing.
std::shared_ptr<const TargetParts> MakeOriginalTreeParts();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_TREE_PARTS_H_

// A program's "tree" field: shorthand for a set-up of inserts and deletes. It
// is part of the scenario format, and serves any target that has those
// operations.

#ifndef LINSTRESS_HARNESS_WORKLOAD_TREE_NOTATION_H_
#define LINSTRESS_HARNESS_WORKLOAD_TREE_NOTATION_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace linstress {

// "(. 1d (. 2 .))" is insert 1, insert 2, delete 1.
absl::StatusOr<std::vector<std::string>> ExpandTreeNotation(
    const std::string& text);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_TREE_NOTATION_H_

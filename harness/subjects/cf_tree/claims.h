// The claims of Abraham and Hayoun's sections 4 to 6, one predicate each.
// docs/invariants.md lists them, with the errata.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIMS_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIMS_H_

#include <cstdint>
#include <span>

#include "harness/subjects/cf_tree/cf_state.h"

namespace linstress {

struct Claim {
  using Predicate = bool (*)(const CfStep&);
  // Which steps can break it.
  enum class Scope : uint8_t { kShared, kEveryStep };

  const char* name;
  const char* statement;
  Scope scope;
  Predicate holds;
  // Where the paper claims more than is true.
  const char* printed_statement = nullptr;
  Predicate printed = nullptr;
};

std::span<const Claim> Claims();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIMS_H_

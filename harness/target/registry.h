// The targets that the command line can name.
//
// Thread safety: all registration happens before the first look-up.

#ifndef LINSTRESS_HARNESS_TARGET_REGISTRY_H_
#define LINSTRESS_HARNESS_TARGET_REGISTRY_H_

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/platform/symbols.h"
#include "linstress/target.h"

namespace linstress {

// In the order of registration: a user's first, then the built-in ones.
const std::deque<Target>& AllTargets();

// An empty name is the default target.
absl::StatusOr<const Target*> FindTarget(const std::string& name);

// Returns the line that registered a target of the user's, if that is known.
Location DeclarationOf(const std::string& name);

// Of a built-in target. Empty for any other name.
std::string SubjectOf(const std::string& name);

// Finding a built-in fault says nothing of whether another structure's would
// be.
inline bool Vouches(const std::string& canary, const std::string& target) {
  return SubjectOf(canary) == SubjectOf(target);
}

std::vector<std::shared_ptr<const Model>> TargetModels();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_REGISTRY_H_

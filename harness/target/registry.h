// The targets that the command line can name.
//
// Thread safety: registration happens before main, and look-ups after it.

#ifndef LINSTRESS_HARNESS_TARGET_REGISTRY_H_
#define LINSTRESS_HARNESS_TARGET_REGISTRY_H_

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "linstress/target.h"

namespace linstress {

// A user's first, then the CF tree and its changes.
const std::deque<Target>& AllTargets();

// An empty name is the default target.
absl::StatusOr<const Target*> FindTarget(const std::string& name);

// Whether the target was declared properly.
absl::Status CheckTarget(const Target& target);

std::vector<std::shared_ptr<const Model>> TargetModels();

// In the order of FailureKind.
const std::vector<std::string>& FailureKindNames();
inline const std::string& Name(FailureKind kind) {
  return FailureKindNames()[static_cast<size_t>(kind)];
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_REGISTRY_H_

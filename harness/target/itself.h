// A structure as its own model, as in Lincheck. It can be neither copied nor
// compared, so a state is the sequence of operations that reached it, and going
// back to one makes a new structure and runs them again.
//
// Checking against this model runs the target's code, which may crash or hang.

#ifndef LINSTRESS_HARNESS_TARGET_ITSELF_H_
#define LINSTRESS_HARNESS_TARGET_ITSELF_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "linstress/check.h"
#include "linstress/target.h"

namespace linstress {

// `target` must have its `make`.
std::shared_ptr<const Model> MakeItselfModel(
    const Target& target, std::vector<OperationSpec> operations);

bool IsItself(const Model& model);

// This is Check for a process that runs the target's code anyway. It gives
// inconclusive in place of a violation if the structure's results vary with no
// calls overlapping; see repeatability.h.
absl::StatusOr<CheckResult> CheckHere(const History& history,
                                      const CheckOptions& options);

// These are the two halves of CheckHere. The second takes milliseconds, so a
// search leaves it out for a violation that it passes over. It returns why the
// history cannot accuse the structure, if there is a reason.
absl::StatusOr<CheckResult> CheckOnTrust(const History& history,
                                         const CheckOptions& options);
std::optional<std::string> DoubtAboutViolation(const History& history);

// This is Check for any other process: the target's code runs in a child.
absl::StatusOr<CheckResult> CheckApart(const History& history,
                                       const CheckOptions& options);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_ITSELF_H_

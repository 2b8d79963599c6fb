// Checks how a target was declared. A mistake is kept in the target until it is
// used, so that it does not stop the program's other targets.

#ifndef LINSTRESS_HARNESS_TARGET_DECLARATION_H_
#define LINSTRESS_HARNESS_TARGET_DECLARATION_H_

#include "absl/status/status.h"
#include "linstress/target.h"

namespace linstress {

absl::Status CheckTarget(const Target& target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_DECLARATION_H_

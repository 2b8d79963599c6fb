// Checks how a target was declared. A mistake is kept in the target until it is
// used, so that it does not stop the program's other targets.

#ifndef LINSTRESS_HARNESS_TARGET_DECLARATION_H_
#define LINSTRESS_HARNESS_TARGET_DECLARATION_H_

#include "absl/status/status.h"
#include "linstress/target.h"

namespace linstress {

absl::Status CheckTarget(const Target& target);

// With its model and its terms, and no operations yet.
inline History HistoryOf(const Target& target) {
  History history(target.model);
  history.terms() = target.terms;
  return history;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TARGET_DECLARATION_H_

// Says why a few operations on a container are not linearizable. Each sentence
// is used only after all that it claims has been checked against them.

#ifndef LINSTRESS_CHECKER_MONITORS_CONTAINER_CAUSE_H_
#define LINSTRESS_CHECKER_MONITORS_CONTAINER_CAUSE_H_

#include <optional>
#include <string>

#include "checker/monitors/container.h"

namespace linstress {

struct Cause {
  // None if the sentence singles out no operation.
  std::optional<Interval> blocked;
  // Completes "... cannot be placed: ".
  std::string why;
};

Cause FindCause(const Partition& excerpt, const Container& container);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_CONTAINER_CAUSE_H_

// Finds the weaker declarations under which a failure is none, so that people
// can tell what a structure means to do from what is broken.

#ifndef LINSTRESS_HARNESS_FAILURE_HINTS_H_
#define LINSTRESS_HARNESS_FAILURE_HINTS_H_

#include "harness/failure/failure.h"

namespace linstress {

// A hint is about this one history. It does not say that the target would pass.
void AddHints(Failure& failure, const Target& target);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_HINTS_H_

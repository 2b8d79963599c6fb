// Makes a failing execution small: first its body, and then its stale reads and
// context switches. Its effort is counted in steps, not time, so its result is
// the same on every machine.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_
#define LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_

#include "harness/trials/trials.h"

namespace linstress {

// The result fails with the same kind, and the same claim, as `finding`.
Counterexample Shrink(Trials& trials, const Scenario& scenario,
                      const Finding& finding, Counterexample failing);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_

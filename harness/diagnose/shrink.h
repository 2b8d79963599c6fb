// Makes a failing execution small: fewer threads and operations, a smaller
// start, and then fewer stale reads and context switches. Its effort is counted
// in steps, not time, so its result is the same on every machine.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_
#define LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_

#include "harness/trials/trials.h"

namespace linstress {

struct Counterexample {
  Program program;
  Schedule schedule;
};

// The result fails with the same kind, and the same claim, as `finding`.
Counterexample Shrink(Trials& trials, const Workload& workload,
                      const Finding& finding, Counterexample failing);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_SHRINK_H_

// This is the main loop of a stressed child. Each round makes a structure, runs
// the workers on it, makes the final reads and checks the history.

#ifndef LINSTRESS_HARNESS_STRESS_ROUNDS_H_
#define LINSTRESS_HARNESS_STRESS_ROUNDS_H_

#include "harness/stress/runner.h"
#include "harness/stress/shared_log.h"
#include "harness/workload/variety.h"

namespace linstress {

// Returns when the job's limits are reached or at the first violation. The
// failing round stays in the shared log for the parent.
void RunRounds(const StressJob& job, const Variety& variety,
               const SharedLog& log);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_ROUNDS_H_

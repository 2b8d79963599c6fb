// What a stressed child does: round after round, it makes a structure, lets the
// workers at it, reads it back and checks the history.

#ifndef LINSTRESS_HARNESS_STRESS_ROUNDS_H_
#define LINSTRESS_HARNESS_STRESS_ROUNDS_H_

#include "harness/stress/runner.h"
#include "harness/stress/shared_log.h"
#include "harness/workload/variety.h"

namespace linstress {

// Returns at the first violation, leaving that round on the board.
void RunRounds(const StressJob& job, const Variety& variety,
               const SharedLog& log);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_ROUNDS_H_

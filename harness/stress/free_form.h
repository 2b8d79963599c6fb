// Runs a function or a whole program on real threads, as a round's one
// operation.

#ifndef LINSTRESS_HARNESS_STRESS_FREE_FORM_H_
#define LINSTRESS_HARNESS_STRESS_FREE_FORM_H_

#include <sys/types.h>

#include <memory>

#include "harness/stress/shared_log.h"
#include "harness/target/free_form.h"

namespace linstress {

// A whole program runs in a fork of the worker that calls it.
std::unique_ptr<Instance> MakeFreeFormInstance(const FreeFormTest& test,
                                               const SharedLog& log);

// Returns whether every thread of the test waits with no timeout. A test may
// rightly take long, so nothing less shows that it is stuck.
bool IsDeadlocked(const SharedLog& log, pid_t child);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_FREE_FORM_H_

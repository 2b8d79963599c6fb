// Makes a failure that a search came upon into one that a fresh process
// repeats. Statics and `thread_local`s outlive an execution, so it may have
// needed what ran before it. Its recording then has that too, as preludes.

#ifndef LINSTRESS_HARNESS_DIAGNOSE_CONFIRM_H_
#define LINSTRESS_HARNESS_DIAGNOSE_CONFIRM_H_

#include <functional>
#include <optional>

#include "harness/trials/sandbox.h"
#include "harness/workload/job.h"

namespace linstress {

struct Confirmation {
  const Job* job;
  // It does again all that the process did which found the failure, and returns
  // its outline.
  std::function<std::optional<Recorded>(Trials& trials)> search_again;
  // If the target is known not to repeat itself, this many more fresh processes
  // must give the very same trace.
  int repeats = 0;
  bool shrinks = true;
};

// Returns the failure, shrunk and with its trace, or nothing if it does not
// come back.
absl::StatusOr<std::optional<Failure>> Confirm(
    const Recording& found, const Confirmation& confirmation);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DIAGNOSE_CONFIRM_H_

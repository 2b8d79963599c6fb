// Runs each execution in a fork of its own, so that all start from the same
// state. What the next execution needs of the last comes back in a parcel.

#ifndef LINSTRESS_HARNESS_TRIALS_ISOLATION_H_
#define LINSTRESS_HARNESS_TRIALS_ISOLATION_H_

#include <sys/types.h>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "harness/util/cache_misses.h"
#include "harness/util/parcel.h"
#include "harness/util/process.h"

namespace linstress {

class Isolation {
 public:
  Isolation();

  // The child calls `work` and then `carry`, and the parent then calls `carry`.
  // If a signal ends the child, the same signal ends the parent.
  absl::Status Run(absl::FunctionRef<void()> work,
                   absl::FunctionRef<void(Parcel&)> carry);

  // Call it before forking a process that will have an Isolation. That process
  // then need not look up what earlier ones have.
  static void LearnFromEarlierSandboxes();

  // Returns the child that this process waits for, or 0.
  static pid_t Running();

 private:
  static constexpr size_t kParcelBytes = size_t{1} << 30;

  // Its first byte says whether the parcel after it is whole.
  const SharedMemory memory_{kParcelBytes};
  const Shared<CacheMisses> misses_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_ISOLATION_H_

// A forked child has only the thread that forked. A target that needs one which
// was started earlier, such as a global pool's, waits for it for ever.

#ifndef LINSTRESS_HARNESS_FAILURE_LOST_THREADS_H_
#define LINSTRESS_HARNESS_FAILURE_LOST_THREADS_H_

#include <string>
#include <vector>

#include "harness/failure/failure.h"

namespace linstress {

class LostThreads {
 public:
  // Notes this process's other threads. Make it just before the fork.
  LostThreads();

  // If there were any, warns of them. A hang becomes inconclusive, and so does
  // a deadlock that was not proved from who holds what.
  void Qualify(Result& result, bool deadlock_proved) const;
  // Does the same under the controlled scheduler, which knows who holds each
  // lock. A lost thread may still have been the one to notify.
  void QualifyScheduled(Result& result) const {
    Qualify(result, result.failure && result.failure->recording &&
                        result.failure->recording->closed_cycle);
  }

 private:
  std::vector<std::string> names_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_LOST_THREADS_H_

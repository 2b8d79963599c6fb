// A round checker checks the round that is in the shared log, and adds it to
// the run's totals.

#ifndef LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_
#define LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_

#include <vector>

#include "harness/stress/shared_log.h"
#include "linstress/check.h"

namespace linstress {

class RoundChecker {
 public:
  RoundChecker(const SharedLog& log, const Target& target,
               const CheckOptions& options)
      : log_(log),
        state_(log.state()),
        target_(target),
        roles_(target),
        options_(options) {}

  // Returns false for a violation.
  bool CheckRound();

 private:
  const SharedLog& log_;
  RunState& state_;
  const Target& target_;
  const Roles roles_;
  const CheckOptions options_;
  std::vector<Operation> operations_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_

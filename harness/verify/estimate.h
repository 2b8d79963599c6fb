// Guesses how many executions a search has, from random walks down its trees:
// Knuth, "Estimating the Efficiency of Backtrack Programs" (1975). The guess is
// right on average, but usually low.

#ifndef LINSTRESS_HARNESS_VERIFY_ESTIMATE_H_
#define LINSTRESS_HARNESS_VERIFY_ESTIMATE_H_

#include <cstdint>
#include <optional>

#include "absl/time/time.h"
#include "harness/verify/walker.h"

namespace linstress {

// It is valid when all zero.
class Estimate {
 public:
  // Walks for about this long. The process is then unfit for anything else.
  void Improve(Trials& trials, const Walker::Task& task, absl::Duration time);

  std::optional<double> executions() const {
    return sum_ > 0 ? std::optional(sum_ / static_cast<double>(walks_))
                    : std::nullopt;
  }

 private:
  double sum_;
  uint64_t walks_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_ESTIMATE_H_

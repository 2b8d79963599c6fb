// Checks the round that is on the board, and adds it to the totals there.

#ifndef LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_
#define LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_

#include <memory>
#include <vector>

#include "harness/stress/board.h"
#include "linstress/check.h"

namespace linstress {

class RoundChecker {
 public:
  RoundChecker(const Board& board, std::shared_ptr<const Model> model,
               const CheckOptions& options)
      : board_(board),
        control_(board.control()),
        model_(std::move(model)),
        options_(options) {}

  // Returns false for a violation.
  bool CheckRound();

 private:
  const Board& board_;
  Control& control_;
  const std::shared_ptr<const Model> model_;
  const CheckOptions options_;
  std::vector<Operation> operations_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_ROUND_CHECK_H_

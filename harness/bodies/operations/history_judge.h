// Judges the history of a program's execution against the target's model.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_HISTORY_JUDGE_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_HISTORY_JUDGE_H_

#include <optional>

#include "harness/bodies/operations/passed_histories.h"
#include "harness/engine/finding.h"
#include "harness/util/fixed_text.h"

namespace linstress {

class HistoryJudge {
 public:
  // If the checker gives up on a history, it puts the reason in `undecided`.
  HistoryJudge(const Roles& roles, const Model& model,
               FixedText<400>& undecided)
      : roles_(roles), undecided_(undecided), passed_(model) {}

  void StartProgram(const Program& program) { passed_.StartProgram(program); }
  // Call it when later histories will number their strings anew.
  void ForgetStrings() { passed_.Clear(); }

  // `ended` is what ended the execution early. A history that is not
  // linearizable gives a finding with no summary.
  std::optional<Finding> Judge(const History& history,
                               std::optional<Finding> ended);
  // Call it before such a finding is reported. If it returns false, the history
  // is undecided.
  bool ViolationStands(const History& history);

  // The history must be as PassedHistories wants it. One that the checker
  // cannot decide passes.
  bool IsLinearizable(const History& history);
  bool is_by_key() const { return passed_.is_by_key(); }

 private:
  const Roles& roles_;
  FixedText<400>& undecided_;
  PassedHistories passed_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_HISTORY_JUDGE_H_

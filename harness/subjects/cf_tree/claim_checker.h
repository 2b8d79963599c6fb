// Checks the paper's claims after each of its steps.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_

#include <optional>
#include <vector>

#include "harness/bodies/operations/parts.h"
#include "harness/subjects/cf_tree/cf_view.h"
#include "harness/subjects/cf_tree/claims.h"

namespace linstress {

class ClaimChecker : public CfFollower<InvariantChecker> {
 public:
  ClaimChecker(const Execution& execution, bool as_printed);

  void SelectClaims(const BodyRunner::ClaimFilter& wanted) final;
  bool SetProgram(const Program& program) override;
  std::optional<Finding> TakeFinding() override {
    return std::exchange(broken_, std::nullopt);
  }

  bool lost() const override { return view().lost(); }

 private:
  struct Selected {
    Claim::Predicate holds;
    const Claim* claim;
  };

  void CheckClaims(const CfStep& step);
  void NoteFalse(const Selected& selected);

  const Execution& execution_;
  const bool as_printed_;
  // The first `shared_only_` can be broken only by a step that changes shared
  // state.
  std::vector<Selected> claims_;
  size_t shared_only_ = 0;
  std::optional<Finding> broken_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_

// Checks the paper's claims after each of its steps.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_

#include <array>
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
  void CheckClaims(const CfStep& step);

  const Execution& execution_;
  const bool as_printed_;
  // By Claim::Scope.
  std::array<std::vector<const Claim*>, 2> claims_;
  std::optional<Finding> broken_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CLAIM_CHECKER_H_

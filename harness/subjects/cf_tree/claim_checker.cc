#include "harness/subjects/cf_tree/claim_checker.h"

#include "absl/strings/str_cat.h"

namespace linstress {

ClaimChecker::ClaimChecker(const Execution& execution, bool as_printed)
    : CfFollower(execution, [this](const CfStep& step) { CheckClaims(step); }),
      execution_(execution),
      as_printed_(as_printed) {
  SelectClaims([](const std::string& /*claim*/) { return true; });
}

void ClaimChecker::SelectClaims(const BodyRunner::ClaimFilter& wanted) {
  claims_ = {};
  for (const Claim& claim : Claims()) {
    if (wanted(claim.name))
      claims_[static_cast<size_t>(claim.scope)].push_back(&claim);
  }
}

bool ClaimChecker::SetProgram(const Program& program) {
  view().SetProgram(program);
  return CfView::Fits(program);
}

void ClaimChecker::CheckClaims(const CfStep& step) {
  for (const std::vector<const Claim*>& claims :
       std::span(claims_).subspan(step.shared ? 0 : 1)) {
    for (const Claim* claim : claims) {
      const bool printed = as_printed_ && claim->printed != nullptr;
      if (broken_ || (printed ? claim->printed : claim->holds)(step)) continue;
      broken_ = {
          FailureKind::kInvariant,
          absl::StrCat(claim->name, " is false after step ", execution_.steps(),
                       ". It claims", printed ? ", as printed" : "", ": ",
                       printed ? claim->printed_statement : claim->statement,
                       "."),
          claim->name};
    }
  }
}

}  // namespace linstress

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
  claims_.clear();
  for (const Claim::Scope scope :
       {Claim::Scope::kShared, Claim::Scope::kEveryStep}) {
    shared_only_ = claims_.size();
    for (const Claim& claim : Claims()) {
      if (claim.scope == scope && wanted(claim.name))
        claims_.push_back({as_printed_ && claim.printed != nullptr
                               ? claim.printed
                               : claim.holds,
                           &claim});
    }
  }
}

bool ClaimChecker::SetProgram(const Program& program) {
  view().SetProgram(program);
  return CfView::Fits(program);
}

void ClaimChecker::CheckClaims(const CfStep& step) {
  if (broken_) return;
  for (const Selected& selected :
       std::span(claims_).subspan(step.shared ? 0 : shared_only_)) {
    if (!selected.holds(step)) return NoteFalse(selected);
  }
}

[[gnu::noinline]] void ClaimChecker::NoteFalse(const Selected& selected) {
  const Claim& claim = *selected.claim;
  const bool printed = selected.holds != claim.holds;
  broken_ = {
      FailureKind::kInvariant,
      absl::StrCat(claim.name, " is false after step ", execution_.steps(),
                   ". It claims", printed ? ", as printed" : "", ": ",
                   printed ? claim.printed_statement : claim.statement, "."),
      claim.name};
}

}  // namespace linstress

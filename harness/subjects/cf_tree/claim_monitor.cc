#include "harness/subjects/cf_tree/claim_monitor.h"

#include "absl/strings/str_cat.h"

namespace linstress {

ClaimMonitor::ClaimMonitor(const Executor& executor, bool as_printed)
    : CfFollower(executor, [this](const CfStep& step) { CheckClaims(step); }),
      executor_(executor),
      as_printed_(as_printed) {
  SelectClaims([](const std::string& /*claim*/) { return true; });
}

void ClaimMonitor::SelectClaims(const Wanted& wanted) {
  claims_ = {};
  for (const Claim& claim : Claims()) {
    if (wanted(claim.name))
      claims_[static_cast<size_t>(claim.scope)].push_back(&claim);
  }
}

bool ClaimMonitor::SetProgram(const Program& program) {
  view().SetProgram(program);
  return CfView::Fits(program);
}

void ClaimMonitor::CheckClaims(const CfStep& step) {
  for (const std::vector<const Claim*>& claims :
       std::span(claims_).subspan(step.shared ? 0 : 1)) {
    for (const Claim* claim : claims) {
      const bool printed = as_printed_ && claim->printed != nullptr;
      if (broken_ || (printed ? claim->printed : claim->holds)(step)) continue;
      broken_ = {
          FailureKind::kInvariant,
          absl::StrCat(claim->name, " is false after step ",
                       executor_.schedule().steps.size(), ". It claims",
                       printed ? ", as printed" : "", ": ",
                       printed ? claim->printed_statement : claim->statement,
                       "."),
          claim->name};
    }
  }
}

}  // namespace linstress

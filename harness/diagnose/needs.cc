#include "harness/diagnose/needs.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "harness/detectors/timeout_text.h"

namespace linstress {
namespace {

constexpr size_t kMostNeedsTold = 3;

void AddNeed(std::string need, std::vector<std::string>& needs) {
  if (needs.size() < kMostNeedsTold &&
      std::count(needs.begin(), needs.end(), need) == 0)
    needs.push_back(std::move(need));
}

}  // namespace

void Needs::Add(std::string need) { AddNeed(std::move(need), needs_); }

bool Needs::Note(const Event& event, const std::string& site) {
  if (event.early) {
    const bool sleeps =
        event.kind == EventKind::kWait && event.object == nullptr;
    std::string need =
        absl::StrCat("the ", TimeoutText(event.timeout),
                     sleeps ? " sleep at " : " timeout at ", site, " to end");
    if (sleeps) {
      sleeps_.emplace(event.timeout, std::move(need));
    } else {
      Add(std::move(need));
    }
    return !sleeps;
  }
  if (event.spurious == 0) return false;
  Add(event.kind == EventKind::kWait ? "a spurious wake-up at " + site
      : event.kind == EventKind::kUpdate
          ? absl::StrCat("the weak compare-and-exchange at ", site,
                         " to fail spuriously")
          : "the thread to be on another processor at " + site);
  return true;
}

std::string Needs::Clause() const {
  std::vector<std::string> told = needs_;
  for (const auto& [length, sleep] : sleeps_) {
    if (needs_.empty()) AddNeed(sleep, told);
  }
  return told.empty() ? "" : "; this needs " + absl::StrJoin(told, ", and ");
}

}  // namespace linstress

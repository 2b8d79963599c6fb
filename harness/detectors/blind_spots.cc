#include "harness/detectors/blind_spots.h"

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/engine/threads/fairness.h"
#include "harness/engine/threads/loops.h"
#include "harness/platform/symbols.h"
#include "harness/runtime/site_name.h"

namespace linstress {
namespace {

std::string Describe(const BlindSpots::Unseen& unseen) {
  // It is no return address.
  const Code code = static_cast<const char*>(unseen.code) + 1;
  if (unseen.assembly) return "the assembly at " + Locate({&code, 1}).site;
  const SourceFrame frame = FramesAt(code).back();
  return absl::StrCat(
      frame.function.empty() ? "code" : frame.QualifiedFunction(), " in ",
      frame.module, ", which has no instrumentation");
}

}  // namespace

void BlindSpots::Example::NoteNew(const Site& site) {
  last_name = site.name;
  last_line = site.line;
  Offer(site.name[0] == 0 ? "?" : SiteName(site));
}

void BlindSpots::Example::Offer(const std::string& other) {
  const std::string mine = name.Get();
  if (!other.empty() && (mine.empty() || other < mine)) name.Set(other);
}

void BlindSpots::Example::operator|=(const Example& other) {
  Offer(other.name.Get());
  code = std::max(code, other.code);
}

std::string BlindSpots::Example::Name() const {
  return code != nullptr ? Locate({&code, 1}).site : name.Get();
}

std::vector<std::string> BlindSpots::Doubts() const {
  constexpr const char* kWhere =
      " in executions that may have synchronized unseen, by ";
  std::vector<std::string> doubts;
  if (doubt_.unseen.code != nullptr) {
    doubts.push_back(absl::StrCat("races were not judged", kWhere,
                                  Describe(doubt_.unseen),
                                  "; nothing else orders the accesses at ",
                                  Locate({&doubt_.first, 1}).site, " and ",
                                  Locate({&doubt_.second, 1}).site));
  }
  if (accepted_order_[0] != nullptr) {
    doubts.push_back(
        absl::StrCat("only an accepted race orders the accesses at ",
                     Locate(std::span(accepted_order_).first(1)).site, " and ",
                     Locate(std::span(accepted_order_).last(1)).site,
                     ", so they were not reported as a race"));
  }
  if (no_stale_read_.code != nullptr)
    doubts.push_back(absl::StrCat("no stale read was tried", kWhere,
                                  Describe(no_stale_read_)));
  if (foreign_code_[0] != nullptr) {
    const Location location = Locate(
        {foreign_code_.begin(),
         std::find(foreign_code_.begin(), foreign_code_.end(), nullptr)});
    doubts.push_back(absl::StrCat(
        "no stale read was tried", kWhere, location.site,
        "; use the sync policy there too, or linstress_instrument()"));
  }
  return doubts;
}

void BlindSpots::operator|=(const BlindSpots& other) {
  wait_ |= other.wait_;
  long_loop_ |= other.long_loop_;
  NoteDoubt(other.doubt_);
  NoteAcceptedOrder(other.accepted_order_[0], other.accepted_order_[1]);
  NoteNoStaleRead(other.no_stale_read_);
  NoteForeignCode(other.foreign_code_);
  turns_ |= other.turns_;
}

std::vector<std::string> BlindSpots::Cuts() const {
  std::vector<std::string> cuts;
  if (const std::string site = wait_.Name(); !site.empty()) {
    cuts.push_back(
        absl::StrCat("loops that did not end by themselves, as at ", site,
                     ", were cut short to wait for another thread's write"));
  }
  if (const std::string site = long_loop_.Name(); !site.empty()) {
    cuts.push_back(absl::StrCat("the search of long loops, as at ", site,
                                ", was cut short: past round ",
                                Loops::kFullRounds,
                                " they ran out with no switch"));
  }
  if (turns_) {
    cuts.push_back(absl::StrCat(
        "the search was cut short where ",
        WithCommas(Fairness::kStepsUntilTurns),
        " steps went by with no return: the threads then took turns"));
  }
  return cuts;
}

}  // namespace linstress

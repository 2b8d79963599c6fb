#include "harness/explore/blind_spots.h"

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/explore/fairness.h"
#include "harness/explore/loops.h"
#include "harness/runtime/site_name.h"
#include "harness/runtime/symbols.h"

namespace linstress {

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

std::string BlindSpots::DescribeDoubt() const {
  if (doubt_.unseen == nullptr) return "";
  // It is no return address.
  const Code unseen = static_cast<const char*>(doubt_.unseen) + 1;
  const SourceFrame frame = FramesAt(unseen).back();
  return absl::StrCat(
      "races were not judged in executions that may have synchronized unseen, "
      "by ",
      doubt_.assembly
          ? "the assembly at " + Locate({&unseen, 1}).site
          : absl::StrCat(
                frame.function.empty() ? "code" : frame.QualifiedFunction(),
                " in ", frame.module, ", which has no instrumentation"),
      "; nothing else orders the accesses at ", Locate({&doubt_.first, 1}).site,
      " and ", Locate({&doubt_.second, 1}).site);
}

void BlindSpots::operator|=(const BlindSpots& other) {
  wait_ |= other.wait_;
  long_loop_ |= other.long_loop_;
  NoteDoubt(other.doubt_);
  turns_ |= other.turns_;
  site_use_ |= other.site_use_;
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

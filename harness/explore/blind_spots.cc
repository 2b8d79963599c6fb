#include "harness/explore/blind_spots.h"

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/explore/fairness.h"
#include "harness/explore/loops.h"
#include "harness/runtime/site_name.h"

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

void BlindSpots::operator|=(const BlindSpots& other) {
  wait_.Offer(other.wait_.name.Get());
  long_loop_.Offer(other.long_loop_.name.Get());
  turns_ |= other.turns_;
  site_use_ |= other.site_use_;
}

std::vector<std::string> BlindSpots::Cuts() const {
  std::vector<std::string> cuts;
  if (const std::string site = wait_.name.Get(); !site.empty()) {
    cuts.push_back(
        absl::StrCat("loops that did not end by themselves, as at ", site,
                     ", were cut short to wait for another thread's write"));
  }
  if (const std::string site = long_loop_.name.Get(); !site.empty()) {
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

#include "checker/util/text.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace linstress {

std::string WithCommas(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, ",");
  return digits;
}

std::string Count(uint64_t number, absl::string_view noun) {
  const char* plural = absl::EndsWith(noun, "ch") ? "es" : "s";
  return absl::StrCat(WithCommas(number), " ", noun, number == 1 ? "" : plural);
}

std::string JoinFew(std::vector<std::string> items,
                    absl::string_view separator) {
  constexpr size_t kShown = 4;
  if (const size_t count = items.size(); count > kShown + 1) {
    items.resize(kShown);
    items.push_back(absl::StrCat(count - kShown, " more"));
  }
  return absl::StrJoin(items, separator);
}

std::string ListFew(std::vector<std::string> items, absl::string_view last) {
  constexpr size_t kShown = 6;
  if (const size_t count = items.size(); count > kShown + 1) {
    items.resize(kShown);
    items.push_back(WithCommas(count - kShown) + " more");
  }
  if (items.size() < 2) return absl::StrJoin(items, "");
  return absl::StrCat(absl::StrJoin(items.begin(), items.end() - 1, ", "), " ",
                      last, " ", items.back());
}

}  // namespace linstress

#include "checker/util/suggest.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t replace = diagonal + (letter == b[j] ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replace, row[j] + 1, diagonal + 1});
    }
  }
  return row.back();
}

}  // namespace

const std::string* Nearest(absl::string_view name,
                           const std::vector<std::string>& known) {
  const std::string typed = absl::AsciiStrToLower(name.substr(0, 200));
  const std::string* nearest = nullptr;
  size_t best = 2 + typed.size() / 3;
  for (const std::string& candidate : known) {
    size_t distance = EditDistance(typed, absl::AsciiStrToLower(candidate));
    if (typed.size() > 3 && absl::StrContains(candidate, typed)) {
      distance = std::min<size_t>(distance, 2);
    }
    if (distance < best || (distance == best && nearest == nullptr)) {
      best = distance;
      nearest = &candidate;
    }
  }
  return nearest;
}

bool IsSlipFor(absl::string_view name, absl::string_view known) {
  return EditDistance(std::string(name), std::string(known)) <= 1 ||
         std::is_permutation(name.begin(), name.end(), known.begin(),
                             known.end());
}

absl::Status Unknown(absl::string_view what, absl::string_view name,
                     const std::vector<std::string>& known) {
  if (const std::string* nearest = Nearest(name, known)) {
    return Invalid("unknown ", what, " ", Quoted(name), "; did you mean ",
                   Quoted(*nearest), "?");
  }
  return Invalid("unknown ", what, " ", Quoted(name), "; expected one of ",
                 absl::StrJoin(known, ", "));
}

}  // namespace linstress

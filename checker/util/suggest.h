// Errors that say what was probably meant.

#ifndef LINSTRESS_CHECKER_UTIL_SUGGEST_H_
#define LINSTRESS_CHECKER_UTIL_SUGGEST_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace linstress {

// The one of `known` that `name` may be a slip for, or null.
const std::string* Nearest(absl::string_view name,
                           const std::vector<std::string>& known);

// Whether they differ by at most one letter, or only in the order of letters.
bool IsSlipFor(absl::string_view name, absl::string_view known);

// "unknown <what> "<name>"", with the nearest of `known` or else all of them.
absl::Status Unknown(absl::string_view what, absl::string_view name,
                     const std::vector<std::string>& known);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_SUGGEST_H_

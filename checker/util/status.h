// Passing errors up.

#ifndef LINSTRESS_CHECKER_UTIL_STATUS_H_
#define LINSTRESS_CHECKER_UTIL_STATUS_H_

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace linstress {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// Puts "where: " before an error's message.
inline absl::Status At(absl::string_view where, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(where, ": ", status.message())};
}

template <typename T>
absl::StatusOr<T> At(absl::string_view where, absl::StatusOr<T> value) {
  if (value.ok()) return value;
  return At(where, value.status());
}

}  // namespace linstress

#define RETURN_IF_ERROR(expression)                         \
  do {                                                      \
    if (absl::Status failed = (expression); !failed.ok()) { \
      return failed;                                        \
    }                                                       \
  } while (false)

#define LINSTRESS_PASTE_EXPANDED(a, b) a##b
#define LINSTRESS_PASTE(a, b) LINSTRESS_PASTE_EXPANDED(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define LINSTRESS_ASSIGN_THROUGH(holder, target, expression) \
  auto holder = (expression);                                \
  if (!holder.ok()) return holder.status();                  \
  target = *std::move(holder)
// NOLINTEND(bugprone-macro-parentheses)

#define ASSIGN_OR_RETURN(target, expression)                             \
  LINSTRESS_ASSIGN_THROUGH(LINSTRESS_PASTE(or_error_, __LINE__), target, \
                           expression)

#endif  // LINSTRESS_CHECKER_UTIL_STATUS_H_

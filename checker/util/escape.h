// Text from a file or a target, made safe to print.

#ifndef LINSTRESS_CHECKER_UTIL_ESCAPE_H_
#define LINSTRESS_CHECKER_UTIL_ESCAPE_H_

#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"

namespace linstress {

// Escapes whatever a terminal would act on: control characters, direction
// marks and bytes that are not UTF-8. Shortens the middle of a long text.
std::string Printable(absl::string_view text, size_t max_characters = 200);

// Printable, in double quotes.
std::string Quoted(absl::string_view text, size_t max_characters = 60);

// A JSON string literal that is also safe inside an HTML script element.
std::string JsonString(absl::string_view text);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_ESCAPE_H_

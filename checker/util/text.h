// Text for people: safe to print, and helpful about mistakes.

#ifndef LINSTRESS_CHECKER_UTIL_TEXT_H_
#define LINSTRESS_CHECKER_UTIL_TEXT_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace linstress {

// Escapes whatever a terminal would act on: control characters, direction
// marks and bytes that are not UTF-8. Shortens the middle of a long text.
std::string Printable(absl::string_view text, size_t max_characters = 200);

// Printable, in double quotes.
std::string Quoted(absl::string_view text, size_t max_characters = 60);

// A JSON string literal that is also safe inside an HTML script element.
std::string JsonString(absl::string_view text);

// 1234567 is "1,234,567".
std::string WithCommas(uint64_t number);

// "1 round", "2 rounds".
std::string Count(uint64_t number, absl::string_view noun);

// The first four, and how many more there are.
std::string JoinFew(std::vector<std::string> items,
                    absl::string_view separator);

// "unknown <what> "<name>"", with the nearest of `known` or else all of them.
absl::Status Unknown(absl::string_view what, absl::string_view name,
                     const std::vector<std::string>& known);

// Pads the cells so that the columns line up.
std::string FormatTable(const std::vector<std::vector<std::string>>& rows,
                        absl::string_view indent = "  ");

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_TEXT_H_

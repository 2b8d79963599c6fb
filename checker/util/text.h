// Numbers and lists as a sentence has them.

#ifndef LINSTRESS_CHECKER_UTIL_TEXT_H_
#define LINSTRESS_CHECKER_UTIL_TEXT_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace linstress {

// 1234567 is "1,234,567".
std::string WithCommas(uint64_t number);

// "1 round", "2 rounds".
std::string Count(uint64_t number, absl::string_view noun);

// The first four, and how many more there are.
std::string JoinFew(std::vector<std::string> items,
                    absl::string_view separator);

// "1, 2 and 3", with `last` for "and". It counts those past the first few.
std::string ListFew(std::vector<std::string> items, absl::string_view last);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_TEXT_H_

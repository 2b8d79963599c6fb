// Tables for a terminal.

#ifndef LINSTRESS_CHECKER_UTIL_TABLE_H_
#define LINSTRESS_CHECKER_UTIL_TABLE_H_

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace linstress {

// Pads the cells so that the columns line up.
std::string FormatTable(const std::vector<std::vector<std::string>>& rows,
                        absl::string_view indent = "  ");

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_TABLE_H_

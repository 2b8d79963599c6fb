#include "checker/models/transaction.h"

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"

namespace linstress {

std::optional<std::vector<TransactionStep>> ParseTransaction(
    const History& history, Value list) {
  if (list.type != Value::Type::kList) return std::nullopt;
  std::vector<TransactionStep> steps;
  for (const Value step : history.Items(list)) {
    if (step.type != Value::Type::kList) return std::nullopt;
    const std::vector<Value> parts = history.Items(step);
    if (parts.size() != 3 || parts[0].type != Value::Type::kString)
      return std::nullopt;
    const std::string name =
        absl::AsciiStrToLower(absl::StripPrefix(history.String(parts[0]), ":"));
    const bool writes = name == "write" || name == "w";
    if (!writes && name != "read" && name != "r") return std::nullopt;
    steps.push_back({writes, parts[1], parts[2]});
  }
  return steps;
}

}  // namespace linstress

#include "checker/report/describe.h"

#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "linstress/model.h"

namespace linstress {

std::string DescribeValue(const History& history, Value value) {
  switch (value.type) {
    case Value::Type::kBool:
      return value.bits != 0 ? "true" : "false";
    case Value::Type::kInt:
      return std::to_string(value.bits);
    case Value::Type::kString:
      return Quoted(history.String(value));
    default:
      return "null";
  }
}

std::string DescribeCall(const History& history, const Operation& op) {
  std::vector<std::string> arguments;
  for (const Value value : {op.key(), op.argument(0), op.argument(1)}) {
    if (!value.absent()) arguments.push_back(DescribeValue(history, value));
  }
  return absl::StrCat(history.model().operations()[op.kind].name, "(",
                      absl::StrJoin(arguments, ", "), ")");
}

std::string DescribeResult(const History& history, const Operation& op) {
  if (op.pending) return "?";
  return op.result().absent() ? "ok" : DescribeValue(history, op.result());
}

std::string DescribeOperation(const History& history, const Operation& op) {
  return absl::StrCat(DescribeCall(history, op), " -> ",
                      DescribeResult(history, op));
}

std::string DescribePartition(const History& history, Value key) {
  return key.absent() ? "the " + history.model().name()
                      : "key " + DescribeValue(history, key);
}

}  // namespace linstress

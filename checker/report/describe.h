// Values and operations as people write them. Safe for a terminal.

#ifndef LINSTRESS_CHECKER_REPORT_DESCRIBE_H_
#define LINSTRESS_CHECKER_REPORT_DESCRIBE_H_

#include <string>

#include "linstress/history.h"

namespace linstress {

std::string DescribeValue(const History& history, Value value);

// "insert(5)".
std::string DescribeCall(const History& history, const Operation& op);

// "true"; "ok" if there is no result; "?" if pending.
std::string DescribeResult(const History& history, const Operation& op);

// "insert(5) -> true".
std::string DescribeOperation(const History& history, const Operation& op);

// "key 5", or for a history with no keys "the queue".
std::string DescribePartition(const History& history, Value key);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_DESCRIBE_H_

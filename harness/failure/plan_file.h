// Reads and writes a bundle's operations.jsonl, which holds the plan of the
// round that failed. docs/replay.md has its format.

#ifndef LINSTRESS_HARNESS_FAILURE_PLAN_FILE_H_
#define LINSTRESS_HARNESS_FAILURE_PLAN_FILE_H_

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "harness/workload/round_plan.h"

namespace linstress {

std::string FormatPlan(const RoundPlan& plan, const Model& model);

// An error names the line and the cause.
absl::StatusOr<StoredPlan> ParsePlan(absl::string_view text);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_PLAN_FILE_H_

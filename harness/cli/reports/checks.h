// A command's outcomes in the terms that reports for CI services share.

#ifndef LINSTRESS_HARNESS_CLI_REPORTS_CHECKS_H_
#define LINSTRESS_HARNESS_CLI_REPORTS_CHECKS_H_

#include <string>
#include <vector>

#include "harness/failure/source_lines.h"
#include "harness/util/json.h"

namespace linstress {

// One outcome makes a check for each of its failures, or else just one.
struct ReportedCheck {
  enum class Ending : uint8_t { kPass, kFailure, kInconclusive, kError };

  // It names the target and the scenario, the file or the bundle.
  std::string name;
  Ending ending = Ending::kPass;
  double seconds = 0;
  // This is the kind of failure, "inconclusive" or "error".
  std::string kind = {};
  std::string message = {};
  // For a failure, this is the same whenever it is met.
  std::string cause = {};
  // This is a failure as it was printed, and the command that replays it.
  std::string details = {};
  std::string replay = {};
  // The last is the target's declaration, if that is known. A path within the
  // repository is relative to its top.
  std::vector<SourceLine> lines = {};
  std::vector<std::string> warnings = {};
  // A pass of a complete search holds for these executions.
  std::string space = {};
};

// `outcomes` is a list of the objects that --json prints.
std::vector<ReportedCheck> ChecksOf(const Json& outcomes,
                                    const std::string& program);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_REPORTS_CHECKS_H_

#include "harness/cli/reports/reports.h"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "harness/cli/reports/checks.h"
#include "harness/cli/reports/sarif.h"
#include "harness/util/files.h"
#include "harness/util/junit.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

std::string JUnitOf(const std::string& command,
                    const std::vector<ReportedCheck>& checks) {
  using enum ReportedCheck::Ending;
  JUnit junit;
  double seconds = 0;
  for (const ReportedCheck& check : checks) {
    const SourceLine line = check.lines.empty() ? SourceLine() : check.lines[0];
    junit.Add({command, check.name, check.seconds, line.file, line.line});
    seconds += check.seconds;
    if (check.ending == kFailure) {
      junit.Fail(
          check.kind, check.message,
          check.details +
              (check.replay.empty() ? "" : "\nTo replay: " + check.replay));
    } else if (check.ending != kPass) {
      junit.Err(check.kind, check.message);
    }
    if (!check.space.empty()) junit.Say("covered: " + check.space);
    junit.Warn(check.warnings);
  }
  return junit.Text("linstress " + command, seconds);
}

absl::Status WriteReports(const Flags& flags, const Json& outcomes) {
  const std::vector<ReportedCheck> checks =
      ChecksOf(outcomes, flags.arguments[0]);
  absl::Status status;
  if (!flags.junit.empty())
    status =
        At("--junit", WriteFile(flags.junit, JUnitOf(flags.command, checks)));
  if (!flags.sarif.empty())
    status.Update(At("--sarif", WriteFile(flags.sarif, SarifOf(checks))));
  return status;
}

absl::Status RefuseToOverwrite(const Flags& flags) {
  std::error_code ignored;
  if (fs::absolute(flags.junit, ignored).lexically_normal() ==
      fs::absolute(flags.sarif, ignored).lexically_normal())
    return Invalid("--junit and --sarif need a file each");
  for (const std::string& report : {flags.junit, flags.sarif}) {
    for (const auto* inputs :
         {&flags.inputs, &flags.suppress, &flags.program}) {
      for (const std::string& input : *inputs) {
        if (fs::equivalent(report, input, ignored))
          return Invalid(report, " is an input, and would be overwritten");
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status StartReports(const Flags& flags, Console& console) {
  if (flags.junit.empty() && flags.sarif.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(RefuseToOverwrite(flags));
  // What goes to a pipe or a terminal could not be taken back.
  Flags files = flags;
  for (std::string* path : {&files.junit, &files.sarif}) {
    if (std::error_code ignored;
        path->starts_with("/dev/") || fs::is_other(fs::status(*path, ignored)))
      path->clear();
  }
  const Json unfinished = {{"verdict", "inconclusive"},
                           {"reason", "the command did not finish"}};
  RETURN_IF_ERROR(WriteReports(files, Json::array({unfinished})));
  console.ReportTo(
      [flags](const Json& outcomes) { return WriteReports(flags, outcomes); });
  return absl::OkStatus();
}

}  // namespace linstress

#include "harness/cli/reports/checks.h"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "checker/formats/text_source.h"
#include "harness/cli/programs.h"
#include "harness/failure/bundle.h"
#include "harness/target/registry.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

// Returns the top of the repository that the command runs in, or else its
// folder.
fs::path TopOfRepository() {
  std::error_code ignored;
  fs::path here = fs::current_path(ignored);
  for (fs::path folder = here; folder.has_relative_path();
       folder = folder.parent_path()) {
    if (Exists(folder / ".git")) return folder;
  }
  return here;
}

std::string PathForReports(const fs::path& top, const std::string& file) {
  std::error_code error;
  const fs::path path = fs::weakly_canonical(fs::absolute(file, error), error);
  if (error) return file;
  const fs::path within = path.lexically_relative(top);
  return within.empty() || *within.begin() == ".." ? path : within;
}

std::string NameOfOutcome(const Json& outcome, const std::string& program) {
  std::string name = outcome.value("target", "");
  for (const auto& [field, word] : {std::pair("scenario", " under "),
                                    {"plan", " under "},
                                    {"bundle", " from "},
                                    {"file", " from "}}) {
    if (!outcome.contains(field)) continue;
    absl::StrAppend(&name, name.empty() ? "" : word, outcome.value(field, ""));
  }
  return name.empty() ? fs::path(program).filename().string() : name;
}

// A campaign lists all of its failures, and any other command the further ones.
std::vector<Json> FailuresIn(const Json& outcome) {
  if (outcome.contains("failures")) return outcome["failures"];
  std::vector<Json> failures = outcome.value("more_failures", Json::array());
  if (outcome.contains("failure"))
    failures.insert(failures.begin(), outcome["failure"]);
  return failures;
}

// A whole program is declared by linstress itself.
void AddDeclaration(const Json& about, ReportedCheck& check) {
  if (hosted_program != nullptr) return;
  AddSourceLine(DeclarationOf(about.value("target", "")), "it is declared",
                check.lines);
}

void DescribeFailure(const Json& outcome, const Json& failure,
                     const std::string& program, ReportedCheck& check) {
  check.ending = ReportedCheck::Ending::kFailure;
  check.kind = failure.value("kind", "");
  check.message = failure.value("summary", "");
  check.cause = failure.value("cause", failure.value("group", check.kind));
  check.lines = SourceLinesIn(failure);
  if (const fs::path bundle = failure.value("bundle", ""); !bundle.empty()) {
    check.details = ReadTextFile(bundle / "witness.txt").value_or("");
    check.replay = ReplayCommandLine(program, bundle);
    if (!failure.contains("lines")) check.lines = ReadBundlesLines(bundle);
  }
  if (failure.value("line", 0) > 0 && outcome.value("file", "-") != "-")
    check.lines = {{outcome["file"], failure["line"], "it cannot be placed"}};
  AddDeclaration(failure.contains("target") ? failure : outcome, check);
}

void AddChecks(const Json& outcome, const std::string& program,
               std::vector<ReportedCheck>& checks) {
  using enum ReportedCheck::Ending;
  ReportedCheck check{
      .name = NameOfOutcome(outcome, program),
      .seconds = outcome.value("seconds", 0.0),
      .warnings = outcome.value("warnings", std::vector<std::string>())};
  const std::vector<Json> failures = FailuresIn(outcome);
  for (const Json& failure : failures) {
    ReportedCheck& one = checks.emplace_back(check);
    DescribeFailure(outcome, failure, program, one);
    if (&failure != failures.data() || failure.contains("group"))
      absl::StrAppend(&one.name, ": ", one.cause);
    check.seconds = 0;
    check.warnings.clear();
  }
  const std::string verdict = outcome.value("verdict", "pass");
  if (verdict == "violation" && !failures.empty()) return;
  if (verdict != "pass") {
    check.ending = verdict == "violation" ? kFailure
                   : verdict == "error"   ? kError
                                          : kInconclusive;
    check.kind = check.cause = verdict;
    check.message = outcome.value("error", outcome.value("reason", verdict));
  }
  if (verdict == "pass") check.space = outcome.value("space", "");
  AddDeclaration(outcome, check);
  checks.push_back(std::move(check));
}

}  // namespace

std::vector<ReportedCheck> ChecksOf(const Json& outcomes,
                                    const std::string& program) {
  std::vector<ReportedCheck> checks;
  for (const Json& outcome : outcomes) AddChecks(outcome, program, checks);
  const fs::path top = TopOfRepository();
  for (ReportedCheck& check : checks) {
    for (SourceLine& line : check.lines)
      line.file = PathForReports(top, line.file);
  }
  return checks;
}

}  // namespace linstress

#include "harness/cli/console.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "checker/util/escape.h"
#include "harness/failure/bundle.h"
#include "harness/failure/cause.h"

namespace linstress {
namespace {

struct Ending {
  const char* verdict;
  int exit_code;
};

// The order is that of Console::Severity.
constexpr auto kEndings = std::to_array<Ending>(
    {{"pass", 0}, {"inconclusive", 3}, {"error", 2}, {"violation", 1}});

Json FailureJson(const Failure& failure) {
  Json found = {{"kind", Name(failure.kind)},
                {"summary", failure.summary},
                {"cause", CauseOf(failure)}};
  if (!failure.label.empty()) found["label"] = failure.label;
  if (!failure.folder.empty()) found["bundle"] = failure.folder.string();
  if (!LinesOf(failure).empty()) found["lines"] = ToJson(LinesOf(failure));
  if (!failure.hints.empty()) found["hints"] = failure.hints;
  if (!failure.output.empty()) found["output"] = failure.output;
  if (failure.round) found["round"] = *failure.round;
  if (failure.witness) {
    for (const size_t index : failure.witness->operations) {
      found["witness"].push_back(failure.history.operations()[index].line);
    }
  }
  if (const std::optional<Recording>& recording = failure.recording) {
    if (!recording->claim.empty()) found["claim"] = recording->claim;
    found["memory"] = Name(recording->NeededMemory());
    if (recording->DependsOnOrders()) found["strengthen"] = Json::array();
    for (const Edit& edit : recording->strengthen)
      found["strengthen"].push_back(ToJson(edit));
    if (!recording->advice.empty()) found["advice"] = recording->advice;
    size_t operations = recording->program.background_steps;
    for (const auto& thread : recording->program.threads)
      operations += thread.size();
    found["schedule"] = {{"pinned", recording->pinned},
                         {"operations", operations},
                         {"steps", recording->schedule.Steps().size()},
                         {"switches", recording->schedule.Switches()},
                         {"stale_reads", recording->schedule.StaleReads()},
                         {"trace", recording->table}};
  }
  return found;
}

}  // namespace

Console::Console(std::string program, bool json)
    : program_(std::move(program)),
      json_(json),
      terminal_(isatty(STDERR_FILENO) == 1) {}

// Names and summaries come from files, so every line is made safe here.
void Console::Print(const std::string& text) {
  EraseProgress();
  const char* separator = "";
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    std::cout << std::exchange(separator, "\n") << Printable(line, SIZE_MAX);
  }
  std::cout.flush();
}

void Console::PrintError(const char* label, absl::string_view text) {
  EraseProgress();
  std::cerr << label << Printable(text, SIZE_MAX) << '\n';
}

void Console::Progress(const std::string& text) {
  if (!terminal_ || since_progress_.Elapsed() < absl::Milliseconds(200)) return;
  since_progress_ = {};
  showing_progress_ = true;
  std::cerr << "\r\x1b[K" << Printable(text, 72);
}

void Console::EraseProgress() {
  if (std::exchange(showing_progress_, false)) std::cerr << "\r\x1b[K";
}

void Console::Warn(const std::string& text) { PrintError("warning: ", text); }

void Console::Keep(const Json& outcome) {
  if (reporter_) outcomes_.push_back(Compact(outcome));
}

void Console::Conclude(const Json& outcome) {
  Keep(outcome);
  const std::string verdict = outcome.value("verdict", "pass");
  for (size_t i = 0; i < kEndings.size(); ++i) {
    if (verdict == kEndings[i].verdict)
      worst_ = std::max(worst_, static_cast<Severity>(i));
  }
  if (!json_) return;
  EraseProgress();
  std::cout << outcome.dump(-1, ' ', /*ensure_ascii=*/true,
                            Json::error_handler_t::replace)
            << std::endl;
}

void Console::Fail(const absl::Status& error, const Json& about) {
  PrintError("error: ", error.message());
  Json outcome = {{"verdict", "error"}};
  outcome.update(about);
  outcome["error"] = std::string(error.message());
  Conclude(outcome);
}

void Console::Fail(const absl::Status& error) { Fail(error, Json::object()); }

void Console::Skip(const Json& about) {
  Json outcome = {{"verdict", "inconclusive"}};
  outcome.update(about);
  outcome["reason"] = "interrupted";
  Conclude(outcome);
}

void Console::Adopt(int exit_code, const Json& outcomes) {
  for (const Json& outcome : outcomes) Keep(outcome);
  Severity severity = Severity::kError;
  for (size_t i = 0; i < kEndings.size(); ++i) {
    if (exit_code == kEndings[i].exit_code) severity = static_cast<Severity>(i);
  }
  worst_ = std::max(worst_, severity);
}

void Console::Complain(const absl::Status& error) {
  worst_ = std::max(worst_, Severity::kError);
  Keep({{"verdict", "error"}, {"error", std::string(error.message())}});
  PrintError("error: ", error.message());
}

std::string Console::VerdictOf(absl::FunctionRef<void()> work) {
  const Severity before = std::exchange(worst_, Severity::kPass);
  work();
  const Severity own = std::exchange(worst_, std::max(before, worst_));
  return kEndings[static_cast<size_t>(own)].verdict;
}

int Console::Finish() {
  EraseProgress();
  if (!bundles_.empty()) Say("\nTo replay:\n");
  for (const std::filesystem::path& bundle : bundles_)
    Say(ReplayCommandLine(program_, bundle), "\n");
  if (!std::cout.flush())
    Complain(absl::UnavailableError("cannot write to standard output"));
  if (reporter_) {
    Json outcomes = Json::array();
    for (const std::string& outcome : outcomes_)
      outcomes.push_back(Json::parse(outcome));
    if (const absl::Status written = reporter_(outcomes); !written.ok())
      Complain(written);
  }
  return kEndings[static_cast<size_t>(worst_)].exit_code;
}

Json Outcome(const Result& result) {
  Json json = {{"verdict", Name(result.verdict)},
               {"operations", result.operations},
               {"seconds", std::round(result.seconds * 1e6) / 1e6}};
  if (result.verdict == Verdict::kInconclusive) json["reason"] = result.reason;
  if (!result.warnings.empty()) json["warnings"] = result.warnings;
  if (result.failure) json["failure"] = FailureJson(*result.failure);
  for (const Failure* failure : FurtherFailures(result))
    json["more_failures"].push_back(FailureJson(*failure));
  return json;
}

std::string Seconds(double seconds) {
  return absl::StrFormat("%.*f s",
                         seconds < 0.1  ? 3
                         : seconds < 10 ? 2
                                        : 1,
                         seconds);
}

}  // namespace linstress

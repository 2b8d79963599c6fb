// `check`.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"
#include "checker/report/html.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/cli/commands.h"
#include "harness/target/itself.h"
#include "harness/target/registry.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

Json Lines(const History& history, const std::vector<size_t>& operations) {
  Json lines = Json::array();
  for (const size_t index : operations)
    lines.push_back(history.operations()[index].line);
  return lines;
}

// " (2 pending, 3 more failed, 1 other entry skipped)", or nothing.
std::string Tally(const History& history, size_t pending) {
  std::vector<std::string> counts;
  for (const auto& [count, what] :
       {std::pair(pending, " pending"),
        {history.notes().failed.size(), " more failed"}}) {
    if (count > 0) counts.push_back(WithCommas(count) + what);
  }
  if (const size_t skipped = history.notes().skipped; skipped > 0)
    counts.push_back(WithCommas(skipped) +
                     (skipped == 1 ? " other entry" : " other entries") +
                     " skipped");
  return counts.empty() ? "" : " (" + absl::StrJoin(counts, ", ") + ")";
}

// What about the file, and not the structure, might have made the violation.
std::vector<std::string> Doubts(const std::string& file, const History& history,
                                const Witness& witness) {
  std::vector<std::string> doubts;
  if (const std::optional<size_t> cut = history.notes().unterminated;
      cut && std::count(witness.operations.begin(), witness.operations.end(),
                        *cut) > 0) {
    doubts.push_back(absl::StrCat(
        "the witness ends on the last line of ", file,
        ", which has no line end. If the file was cut off there, ",
        Mention(history, *cut), " may be only part of what was logged"));
  }
  if (const std::vector<std::string> others = Lookalikes(history.model());
      history.notes().model_inferred && !others.empty()) {
    doubts.push_back(absl::StrCat(
        file, " names no model, and was taken for a ", history.model().name(),
        ". If it is of a ", ListFew(others, "or a"), ", say so with --model"));
  }
  return doubts;
}

void ShowViolation(const std::string& file, const History& history,
                   const Witness& witness, Json& outcome, Console& console) {
  outcome["witness"] = Lines(history, witness.operations);
  outcome["witness_operations"] = witness.operations;
  outcome["failure"] = {{"kind", Name(FailureKind::kNonLinearizable)},
                        {"summary", witness.explanation},
                        {"line", history.operations()[witness.blocked].line}};
  console.Say("\n", FormatWitness(history, witness));
  for (const std::string& doubt : Doubts(file, history, witness)) {
    outcome["warnings"].push_back(doubt);
    console.Warn(doubt);
  }
}

absl::Status WriteOutputs(const Flags& flags, const std::string& file,
                          const History& history, const CheckResult& checked) {
  const fs::path folder = OutFolder(flags, "");
  if (!flags.report.empty()) {
    ReportContent content;
    content.title = file;
    content.verdict = Name(checked.verdict);
    content.summary = checked.verdict == Verdict::kPass
                          ? "The history is linearizable."
                          : checked.reason;
    if (checked.verdict == Verdict::kViolation) {
      content.verdict = Name(FailureKind::kNonLinearizable);
      content.summary = checked.witness.explanation;
      content.witness = &checked.witness;
    }
    RETURN_IF_ERROR(
        WriteFile(folder / flags.report, HtmlReport(history, content)));
  }
  if (flags.order.empty() || checked.verdict != Verdict::kPass)
    return absl::OkStatus();
  Json order = Versioned("order");
  order["lines"] = Lines(history, checked.order);
  order["operations"] = checked.order;
  return WriteFile(folder / flags.order, Compact(order) + "\n");
}

absl::Status CheckFile(const Flags& flags, const ReadOptions& read,
                       const std::string& file, Console& console) {
  const Stopwatch stopwatch;
  const absl::StatusOr<History> history = ReadHistory(file, read);
  if (absl::IsResourceExhausted(history.status()) ||
      absl::IsCancelled(history.status())) {
    console.Say(file, ": inconclusive (", history.status().message(), ")\n");
    console.Conclude({{"verdict", "inconclusive"},
                      {"file", file},
                      {"reason", std::string(history.status().message())}});
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(history.status());

  CheckOptions options = flags.check;
  options.keep_order = !flags.order.empty();
  options.interrupt = &Interrupted();
  const Stopwatch checking;
  ASSIGN_OR_RETURN(CheckResult checked, CheckApart(*history, options));
  const double check_seconds = checking.seconds();
  const size_t pending =
      std::count_if(history->operations().begin(), history->operations().end(),
                    [](const Operation& op) { return op.pending; });
  if (pending == history->operations().size() &&
      checked.verdict == Verdict::kPass) {
    checked.verdict = Verdict::kInconclusive;
    checked.reason = "nothing returned, so there is no result to check";
  }
  Result result;
  result.verdict = checked.verdict;
  result.reason = checked.reason;
  result.operations = history->operations().size();
  result.seconds = stopwatch.seconds();
  Json outcome = Outcome(result);
  outcome["file"] = file;
  outcome["model"] = history->model().name();
  outcome["partitions"] = checked.partitions;
  outcome["check_seconds"] = check_seconds;
  outcome["pending"] = pending;
  outcome["failed"] = history->notes().failed.size();
  outcome["skipped"] = history->notes().skipped;

  console.Say(file, ": ", Name(checked.verdict),
              checked.reason.empty() ? "" : " (" + checked.reason + ")", ": ",
              Count(result.operations, "operation"), Tally(*history, pending),
              ", model ", history->model().name(), ", ",
              Seconds(result.seconds), "\n");
  if (checked.verdict == Verdict::kViolation) {
    ShowViolation(file, *history, checked.witness, outcome, console);
    if (flags.inputs.size() > 1) console.Say("\n");
  }
  if (const absl::Status written = WriteOutputs(flags, file, *history, checked);
      !written.ok()) {
    console.Complain(written);
    outcome["error"] = std::string(written.message());
    if (checked.verdict != Verdict::kViolation) outcome["verdict"] = "error";
  }
  console.Conclude(outcome);
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckCommand(const Flags& flags, Console& console) {
  ReadOptions read{.model = nullptr,
                   .other_models = TargetModels(),
                   .max_memory = flags.check.max_memory};
  if (!flags.model.empty()) {
    ASSIGN_OR_RETURN(read.model, ModelNamed(flags.model, read.other_models));
  }
  for (const std::string& output : {flags.report, flags.order}) {
    if (output.empty()) continue;
    if (flags.inputs.size() > 1)
      return Invalid("--report and --order are for one history at a time");
    if (std::error_code ignored; fs::equivalent(OutFolder(flags, "") / output,
                                                flags.inputs[0], ignored)) {
      return Invalid(output,
                     " is the history itself, and would be overwritten");
    }
  }
  for (const std::string& file : flags.inputs) {
    const absl::Status status = At(file, CheckFile(flags, read, file, console));
    if (!status.ok()) console.Fail(status, {{"file", file}});
  }
  return absl::OkStatus();
}

}  // namespace linstress

// `verify`.

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/parts.h"
#include "harness/cli/commands.h"
#include "harness/cli/scenario_commands.h"
#include "harness/cli/target_flags.h"
#include "harness/target/free_form.h"
#include "harness/verify/sizes.h"
#include "harness/verify/verifier.h"

namespace linstress {
namespace {

std::string ProgressLine(const VerifyProgress& progress) {
  std::string line = Count(progress.executions, "execution");
  const auto done = static_cast<double>(progress.executions);
  if (!progress.estimate || progress.executions_per_second <= 0) return line;
  if (*progress.estimate <= done) return line + ", which is more than expected";
  return absl::StrFormat("%s of roughly %.1g, so about %s to go", line,
                         *progress.estimate,
                         absl::FormatDuration(absl::Ceil(
                             absl::Seconds((*progress.estimate - done) /
                                           progress.executions_per_second),
                             absl::Seconds(1))));
}

std::string CountsOf(uint64_t executions, uint64_t blocked, uint64_t programs,
                     const Target& target) {
  return absl::StrCat(
      Count(executions, "execution"),
      blocked > 0 ? absl::StrCat(" and ", WithCommas(blocked), " blocked") : "",
      IsFreeForm(target) ? "" : " of " + Count(programs, "program"));
}

absl::StatusOr<Json> VerifyOne(const Flags& flags, Console& console,
                               Job& setting) {
  ASSIGN_OR_RETURN(ExploreJob explored, ExploreJobOf(flags, setting));
  VerifyJob job(std::move(explored));
  const Target& target = *job.target;
  const bool grows = !HasGivenSize(job);
  job.duration = flags.duration.value_or(setting.scenario.duration.value_or(
      grows ? kUsualDuration : kUntilFinished));
  if (console.shows_progress()) {
    job.on_progress = [&](const VerifyProgress& progress) {
      console.Progress(ProgressLine(progress));
    };
  }
  job.on_size = [&](const SizeTotals& size) {
    const PassTotals sum = size.Sum();
    if (!grows) return;
    console.Say("  ", size.programs, ": ",
                CountsOf(sum.executions, sum.blocked, sum.programs, target),
                "\n");
  };
  console.Say("verify ", target.name, ": scenario ", job.scenario.name, "\n");
  ASSIGN_OR_RETURN(VerifyResult result, RunVerify(job));

  std::string figures = absl::StrCat(
      CountsOf(result.executions, result.blocked, result.programs, target),
      ", ", Seconds(result.seconds), "\n");
  if (result.verdict == Verdict::kPass) {
    absl::StrAppend(&figures, "  verified: ", result.space, "\n");
    if (!result.state.instrumented)
      figures +=
          "  with no instrumentation, only the sync policy and the modelled "
          "calls were seen, and no race was looked for\n";
  }
  Json outcome = Conclude(flags, console, setting, result, figures);
  outcome["executions"] = result.executions;
  outcome["blocked"] = result.blocked;
  outcome["programs"] = result.programs;
  outcome["memory"] = Name(job.memory);
  outcome["races"] = result.state.instrumented && job.races;
  WriteSemantics(job.semantics, outcome);
  if (!result.space.empty()) outcome["space"] = result.space;
  return outcome;
}

}  // namespace

absl::Status VerifyCommand(const Flags& flags, Console& console) {
  return ForEachTarget(flags, console, [&](const std::string& target) {
    return ForEachScenario(flags, target, "default", console, VerifyOne);
  });
}

}  // namespace linstress

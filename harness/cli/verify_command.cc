// `verify`.

#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/cli/commands.h"
#include "harness/cli/scenario_commands.h"
#include "harness/cli/target_flags.h"
#include "harness/verify/merged_search.h"
#include "harness/verify/sizes.h"
#include "harness/verify/space.h"
#include "harness/verify/stored_search.h"
#include "harness/verify/verifier.h"

namespace linstress {
namespace {

std::string ProgressLine(const VerifyProgress& progress) {
  std::string line = Count(progress.executions, "execution");
  const auto done = static_cast<double>(progress.executions);
  if (!progress.estimate || progress.executions_per_second <= 0) return line;
  if (*progress.estimate <= done) return line + ", which is more than expected";
  const double left = *progress.estimate - done;
  return absl::StrFormat(
      "%s, or roughly %.0f%% of this size; about %s to go", line,
      100 * done / *progress.estimate,
      absl::FormatDuration(
          absl::Ceil(absl::Seconds(left / progress.executions_per_second),
                     absl::Seconds(1))));
}

std::string FiguresOf(const VerifyResult& result) {
  std::string figures = absl::StrCat(DescribeCounts(result.totals), ", ",
                                     Seconds(result.seconds), "\n");
  if (result.verdict != Verdict::kPass) return figures;
  absl::StrAppend(&figures, "  verified: ", result.space, "\n");
  return figures;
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
    if (grows)
      console.Say("  ", size.programs, ": ", DescribeCounts(size.Sum()), "\n");
  };
  job.on_isolating = [&] {
    console.Say(
        "  an execution did not repeat, as when a static keeps changing; "
        "starting again, with a process for each\n");
  };
  job.isolates = flags.isolate;
  job.shard = flags.shard - 1;
  job.shards = flags.shards;
  console.Say("verify ", target.name, ": scenario ", job.scenario.name, "\n");
  StoredSearch stored(job, OutFolder(flags), flags.has_shard);
  ASSIGN_OR_RETURN(const std::string start, stored.Open());
  if (!start.empty()) console.Say("  ", start, "\n");
  const uint64_t resumed = stored.record().state.executions();
  ASSIGN_OR_RETURN(VerifyResult result, stored.Run(job));
  result.space = PartOfSpace(flags.shard, flags.shards, result.space);

  Json outcome = Conclude(flags, console, setting, result, FiguresOf(result));
  AddCoverage(result.totals, result.space, result.state.finished, outcome);
  if (resumed > 0) outcome["resumed_after"] = resumed;
  outcome["isolated"] = result.state.isolates;
  outcome["memory"] = Name(job.memory);
  outcome["races"] = result.state.instrumented && job.races;
  WriteSemantics(job.semantics, outcome);
  const bool may_go_on = result.cut_short && result.verdict != Verdict::kPass;
  if (!may_go_on && !flags.has_shard) {
    stored.Remove();
  } else if (const absl::Status status = stored.Close(result); !status.ok()) {
    console.Complain(status);
  } else if (may_go_on) {
    console.Say("  the same command goes on from ", stored.path().string(),
                "\n");
  }
  return outcome;
}

}  // namespace

absl::Status VerifyCommand(const Flags& flags, Console& console) {
  Flags own = flags;
  if (flags.has_shard) own.out = OutFolder(flags, ShardFolder(flags));
  return ForEachTarget(own, console, [&](const std::string& target) {
    return ForEachScenario(own, target, "default", console, VerifyOne);
  });
}

}  // namespace linstress

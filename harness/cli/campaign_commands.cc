// `campaign` and `merge`.

#include <algorithm>
#include <functional>
#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/campaign/campaign.h"
#include "harness/campaign/news.h"
#include "harness/cli/commands.h"
#include "harness/cli/target_flags.h"
#include "harness/mutate/mutation.h"
#include "harness/replay/keep_going.h"
#include "harness/replay/pin.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

// In a short campaign, one pin takes at most this part of the time.
constexpr int kPinsInACampaign = 10;

// A summary may be read on another machine, where this path means nothing.
std::string ProgramName(const Flags& flags) {
  return fs::path(flags.arguments[0]).filename();
}

// Prints the summary, without the warnings that were `given` before the work.
// Returns its JSON.
Json Print(const Summary& summary, const fs::path& folder,
           const std::vector<std::string>& given, Console& console) {
  for (const std::string& warning : summary.Warnings()) {
    if (std::count(given.begin(), given.end(), warning) == 0)
      console.Warn(warning);
  }
  const Summary::Tally& total = summary.total;
  for (const int shard : summary.repeated_shards) {
    console.Warn(absl::StrCat("shard ", shard, "/", summary.header.shards,
                              " is repeated, and was counted once"));
  }
  console.Say(Name(summary.verdict()), ": ",
              Count(total.operations, "operation"), " and ",
              Count(total.schedules, "schedule"), " in ",
              Count(total.slices, "slice"), ", ", Seconds(total.seconds),
              ", seed ", summary.header.seed, "\n");
  for (const std::string& doubt : summary.Doubts())
    console.Say("  ", doubt, "\n");
  for (const MergedSearch& search : summary.searches) {
    if (search.verdict != Verdict::kInconclusive)
      console.Say("  ", search.Describe(), "\n");
  }
  for (const auto& [name, group] : summary.groups) {
    console.Say("  ", name, ": ", group.DescribeCount(), "\n");
    if (!group.bundles.empty()) console.OfferReplay(group.bundles[0]);
  }
  const std::vector<std::string> news =
      NewsOf(summary.FilledNotebook()).Describe();
  if (!news.empty()) console.Say("Since the last night:\n");
  for (const std::string& line : news) console.Say("  ", line, "\n");
  console.Say("Summary: ", (folder / "summary.md").string(),
              ", summary.json and junit.xml\n");
  return ToJson(summary, "");
}

absl::Status SavePlan(const Flags& flags, const Plan& plan, Console& console) {
  if (std::error_code ignored;
      !flags.inputs.empty() &&
      fs::equivalent(flags.save, flags.inputs[0], ignored))
    return Invalid("--save-plan: ", flags.save, " is the plan itself");
  RETURN_IF_ERROR(WriteFile(flags.save, plan.standalone));
  console.Say("Plan: ", flags.save, "\n");
  console.Conclude({{"plan", plan.name}, {"saved", flags.save}});
  return absl::OkStatus();
}

fs::path CampaignFolder(const Flags& flags, const std::string& target) {
  const fs::path out =
      OutFolder(flags, flags.shards == 1 ? "out/campaign" : ShardFolder(flags));
  return HasSeveralTargets(flags) ? out / FileNameOf(target) : out;
}

// The jobs that name no target get `target`.
absl::Status RunOneCampaign(const Flags& flags, const std::string& target,
                            Console& console) {
  ASSIGN_OR_RETURN(
      Plan plan,
      LoadPlan(flags.inputs.empty() ? "nightly" : flags.inputs[0], target));
  if (!flags.save.empty()) return SavePlan(flags, plan, console);
  plan.duration = flags.duration.value_or(plan.duration);
  for (const std::string& warning : plan.warnings) console.Warn(warning);
  const absl::Duration pin_for =
      std::min(kQuickPin, plan.duration / kPinsInACampaign);
  const CampaignOptions options{
      .folder = CampaignFolder(flags, target),
      .seed = flags.seed,
      .shard = flags.shard,
      .shards = flags.shards,
      .program = ProgramName(flags),
      .notebook = flags.notebook,
      // The campaign pins a failure only if its cause is new.
      .stress =
          [](const StressJob& job) {
            return RunStressPastFailures(job, absl::ZeroDuration());
          },
      .pin =
          [&](Bundle& bundle, const Target& target) {
            if (!Interrupted()) Pin(bundle, target, pin_for).IgnoreError();
          },
      .save =
          [](Bundle& bundle, const Target& target, const fs::path& out) {
            return SaveAndPin(bundle, target, out, absl::ZeroDuration());
          },
      .mutate = CaughtMutants,
      .narrate =
          [&](const std::string& sentence) { console.Say(sentence, "\n"); },
      .progress =
          [&](const Summary& summary) {
            console.Progress(
                absl::StrCat(Seconds(summary.total.seconds), ", ",
                             Count(summary.total.operations, "operation"), ", ",
                             Count(summary.total.failures, "failure")));
          }};
  ASSIGN_OR_RETURN(const Summary summary, RunCampaign(plan, options));
  Json outcome = Print(summary, options.folder, plan.warnings, console);
  if (!target.empty()) outcome["target"] = target;
  console.Conclude(outcome);
  return absl::OkStatus();
}

// Returns the folders of `verify --shard`. It is an error if there are also
// those of a campaign.
absl::StatusOr<std::vector<fs::path>> FindLoneSearches(
    const std::vector<std::string>& paths) {
  const auto has_results = [](const fs::path& folder) {
    return Exists(folder / kJournalFile) || HasSearches(folder);
  };
  ASSIGN_OR_RETURN(std::vector<fs::path> folders,
                   FindShardFolders(paths, has_results));
  const size_t campaigns = std::erase_if(folders, [](const fs::path& folder) {
    return Exists(folder / kJournalFile);
  });
  if (campaigns > 0 && !folders.empty()) {
    return Invalid(folders[0].string(),
                   " has a shard of `verify`, and other folders have those of "
                   "a campaign; merge them apart");
  }
  return folders;
}

absl::Status MergeLoneSearches(const std::vector<fs::path>& folders,
                               const fs::path& out, Console& console) {
  ASSIGN_OR_RETURN(const std::vector<MergedSearch> searches,
                   MergeSearches(folders, /*wants_all=*/true));
  Json summary = Versioned("summary");
  summary["verdict"] = console.VerdictOf([&] {
    for (const MergedSearch& search : searches) {
      for (const std::string& warning : search.warnings)
        console.Warn(absl::StrCat(search.target, ": ", warning));
      console.Say(search.Describe(), "\n");
      if (search.violation && !search.violation->bundle.empty())
        console.OfferReplay(search.violation->bundle);
      console.Conclude(ToJson(search, ""));
    }
  });
  summary["complete"] = std::all_of(searches.begin(), searches.end(),
                                    std::mem_fn(&MergedSearch::complete));
  for (const MergedSearch& search : searches)
    summary["searches"].push_back(ToJson(search, out));
  RETURN_IF_ERROR(WriteFile(out / "summary.json", Pretty(summary)));
  console.Say("Summary: ", (out / "summary.json").string(), "\n");
  return absl::OkStatus();
}

}  // namespace

absl::Status CampaignCommand(const Flags& flags, Console& console) {
  if (flags.inputs.size() > 1) return Invalid("a campaign takes one plan");
  if (!flags.save.empty() && HasSeveralTargets(flags))
    return Invalid("--save-plan is for one target at a time");
  return ForEachTarget(flags, console, [&](const std::string& target) {
    if (!Interrupted()) return RunOneCampaign(flags, target, console);
    console.Skip({{"target", target}});
    return absl::OkStatus();
  });
}

absl::Status MergeCommand(const Flags& flags, Console& console) {
  const fs::path folder = OutFolder(flags, "out/merged");
  if (Exists(folder / kJournalFile))
    return Invalid("--out: ", folder.string(),
                   " is a shard's own folder; choose another");
  ASSIGN_OR_RETURN(const std::vector<fs::path> searched,
                   FindLoneSearches(flags.inputs));
  if (!searched.empty()) return MergeLoneSearches(searched, folder, console);
  ASSIGN_OR_RETURN(const Summary summary, MergeShards(flags.inputs));
  if (const absl::Status written =
          WriteSummaries(summary, folder, ProgramName(flags));
      !written.ok())
    console.Complain(written);
  console.Conclude(Print(summary, folder, {}, console));
  return absl::OkStatus();
}

}  // namespace linstress

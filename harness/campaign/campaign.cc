#include "harness/campaign/campaign.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/time/clock.h"
#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/campaign/slices.h"
#include "harness/explore/explorer.h"
#include "harness/failure/legacy/campaigns.h"
#include "harness/stress/runner.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Outcome = JournalEntry::Outcome;

constexpr absl::Duration kBetweenSummaries = absl::Seconds(5);
// A short campaign has shorter slices, so that every job gets its share.
constexpr int kMinSlices = 20;
constexpr absl::Duration kShortestSlice = absl::Milliseconds(20);

constexpr size_t kMutantCanaries = 3;
constexpr uint64_t kSchedulesOfAMutant = 4096;
constexpr absl::Duration kLongestMutation = absl::Seconds(10);

std::vector<Edit> OneOfEachChangeFirst(const std::vector<Edit>& edits) {
  std::vector<Edit> sorted;
  std::set<Edit::Change> seen;
  for (const Edit& edit : edits) {
    const bool first = seen.insert(edit.change).second;
    sorted.insert(first ? sorted.begin() + std::ssize(seen) - 1 : sorted.end(),
                  edit);
  }
  return sorted;
}

uint64_t Today() {
  const absl::CivilDay day = absl::ToCivilDay(absl::Now(), absl::UTCTimeZone());
  return (day.year() * 100 + day.month()) * 100 + day.day();
}

// Leaves out what differs between two sightings of one bug: keys and threads.
std::string GroupOf(const std::string& target, const Failure& failure) {
  std::string sign;
  if (failure.witness) {
    const Operation& blocked =
        failure.history.operations()[failure.witness->blocked];
    sign = failure.history.model().operations()[blocked.kind].name;
    if (blocked.result().type == Value::Type::kBool)
      sign += " -> " + DescribeResult(failure.history, blocked);
  } else if (failure.kind == FailureKind::kInvariant && failure.recording) {
    sign = failure.recording->claim;
  } else if (failure.kind == FailureKind::kCrash) {
    sign = failure.summary.substr(0, std::min(failure.summary.find(" at "),
                                              failure.summary.rfind(", in ")));
    std::erase_if(sign, absl::ascii_isdigit);
  }
  return absl::StrCat(target, ": ", Name(failure.kind),
                      sign.empty() ? "" : ", ", Printable(sign, 80));
}

template <typename Kind>
absl::StatusOr<Result> Sliced(absl::StatusOr<Kind> result) {
  if (!result.ok()) return result.status();
  return Result(*std::move(result));
}

class Campaign {
 public:
  Campaign(Plan plan, const CampaignOptions& options)
      : plan_(std::move(plan)), options_(options), folder_(options.folder) {}

  absl::StatusOr<Summary> Run() {
    RETURN_IF_ERROR(Open());
    const absl::Status worked = Work();
    // A summary of what was done is worth having after any error.
    const absl::Status written =
        WriteSummaries(summary_, folder_, options_.program);
    RETURN_IF_ERROR(worked);
    RETURN_IF_ERROR(written);
    return std::move(summary_);
  }

 private:
  absl::Status Open() {
    JournalHeader header{
        plan_.name,     plan_.Digest(),  options_.seed.value_or(Today()),
        options_.shard, options_.shards, plan_.duration,
        plan_.warnings};
    if (Exists(folder_ / kJournalFile)) {
      ASSIGN_OR_RETURN(
          summary_.header,
          ReadJournal(folder_, /*repair=*/true, [&](const JournalEntry& entry) {
            summary_.Add(options_.shard, folder_, entry);
          }));
      const bool finished = summary_.finished[options_.shard];
      if (!finished && !options_.seed) header.seed = summary_.header.seed;
      Plan narrow = plan_.every_subject
                        ? plan_.Restricted(legacy::WasInSingleSubjectPlan,
                                           legacy::WasCanaryOfSingleSubjectPlan)
                        : plan_;
      JournalHeader asked = header;
      if (narrow.Digest() == summary_.header.digest)
        asked.digest = summary_.header.digest;
      const bool same = asked.SameCampaign(summary_.header) &&
                        asked.shard == summary_.header.shard;
      // Only a seed that was asked for again says that old results will do.
      if (same &&
          (!finished ||
           (options_.seed && header.duration == summary_.header.duration))) {
        const bool narrowed = asked.digest != header.digest;
        if (narrowed) plan_ = std::move(narrow);
        options_.narrate(absl::StrCat(
            "campaign: ", asked.Describe(),
            narrowed ? ", begun for one subject alone" : "",
            finished ? "; already finished in " : "; resuming after ",
            Count(summary_.total.slices, "slice")));
        return absl::OkStatus();
      }
      if (!finished) {
        return Invalid(folder_.string(), " holds an unfinished campaign of ",
                       summary_.header.Describe(), ", and this is ",
                       header.Describe(),
                       "; finish it, remove it, or choose another --out");
      }
      RETURN_IF_ERROR(SetAside());
    }
    summary_ = {};
    summary_.header = header;
    summary_.finished[header.shard] = false;
    options_.narrate(absl::StrCat("campaign: ", header.Describe(), ", ",
                                  absl::FormatDuration(header.duration)));
    return StartJournal(folder_, header);
  }

  absl::Status SetAside() {
    fs::path earlier;
    for (int number = 1; earlier.empty() || Exists(earlier); ++number)
      earlier = folder_ / absl::StrCat("earlier-", number);
    RETURN_IF_ERROR(MakeFolder(earlier));
    // The journal goes last: until then, a kill leaves a finished campaign.
    for (const char* name : {"failures", "summary.json", "summary.md",
                             "junit.xml", kJournalFile}) {
      std::error_code error;
      if (Exists(folder_ / name))
        fs::rename(folder_ / name, earlier / name, error);
      if (error)
        return Invalid("cannot move ", (folder_ / name).string(), ": ",
                       error.message());
    }
    options_.narrate("The finished campaign that was here is now in " +
                     earlier.string());
    return absl::OkStatus();
  }

  absl::Status Work() {
    if (summary_.finished[options_.shard]) return absl::OkStatus();
    RETURN_IF_ERROR(WriteSummaries(summary_, folder_, options_.program));
    for (size_t i = summary_.canaries.size();
         i < plan_.canaries.size() && !Interrupted(); ++i) {
      RETURN_IF_ERROR(RunCanary(plan_.canaries[i], i));
    }
    for (const auto& [choice, strategy] : plan_.mutated) {
      if (summary_.total.slices == 0)
        RETURN_IF_ERROR(RunMutants(choice, strategy));
    }
    Slices slices(plan_, summary_.header.seed, options_.shard, options_.shards);
    for (uint64_t done = 0; done < summary_.total.slices; ++done) slices.Next();
    const absl::Duration length = std::min(
        plan_.slice, std::max(plan_.duration / kMinSlices, kShortestSlice));
    while (!Interrupted()) {
      const absl::Duration left =
          plan_.duration - absl::Seconds(summary_.total.seconds);
      // The first slices go to each job in turn. On a busy machine one of them
      // can use up a short campaign, which must not pass with a job left out.
      if (left <= absl::ZeroDuration() &&
          summary_.total.slices >= plan_.jobs.size())
        return Record({.type = JournalEntry::Type::kEnd});
      RETURN_IF_ERROR(RunSlice(
          slices.Next(), std::min(length, std::max(left, kShortestSlice))));
    }
    return absl::OkStatus();
  }

  uint64_t SeedOfCanary(size_t index) const {
    return SubSeed(SubSeed(summary_.header.seed, options_.shard), index) >> 11;
  }

  // Some that one seed catches must be caught again with another.
  absl::Status RunMutants(const Plan::Choice& choice,
                          ExploreStrategy strategy) {
    size_t done =
        std::count_if(summary_.canaries.begin(), summary_.canaries.end(),
                      [&](const Summary::Canary& canary) {
                        return canary.entry.target == choice.target->name;
                      });
    if (done >= kMutantCanaries || Interrupted()) return absl::OkStatus();
    ExploreJob job({choice.target, choice.scenario, summary_.header.seed,
                    std::min(plan_.canary_limit, kLongestMutation)});
    job.strategy = strategy;
    job.max_schedules = kSchedulesOfAMutant;
    job.explain = false;
    ASSIGN_OR_RETURN(const std::vector<Edit> caught, options_.mutate(job));
    const std::vector<Edit> canaries = OneOfEachChangeFirst(caught);
    job.duration = plan_.canary_limit;
    job.max_schedules = UINT64_MAX;
    for (; done < std::min(kMutantCanaries, canaries.size()); ++done) {
      const Edit& edit = canaries[done];
      job.edits = {edit};
      job.seed = SeedOfCanary(summary_.canaries.size());
      ASSIGN_OR_RETURN(const ExploreResult result, RunExplore(job));
      if (Interrupted()) break;
      RETURN_IF_ERROR(Record(
          {.type = JournalEntry::Type::kCanary,
           .verdict = result.failure ? Outcome::kViolation : Outcome::kPass,
           .target = choice.target->name,
           .seed = job.seed,
           .schedules = result.schedules,
           .seconds = result.seconds,
           .mutant = absl::StrCat(edit.where.site, ": ", edit.Describe())}));
    }
    return absl::OkStatus();
  }

  absl::Status RunCanary(const Plan::Choice& canary, size_t index) {
    StressJob job({canary.target, canary.scenario, SeedOfCanary(index),
                   plan_.canary_limit});
    job.check.explain = false;
    ASSIGN_OR_RETURN(const StressResult result, RunStress(job));
    if (!result.failure && Interrupted()) return absl::OkStatus();
    return Record(
        {.type = JournalEntry::Type::kCanary,
         .verdict = result.failure ? Outcome::kViolation : Outcome::kPass,
         .target = canary.target->name,
         .seed = job.seed,
         .seconds = result.seconds});
  }

  absl::Status RunSlice(const Slice& slice, absl::Duration length) {
    const Stopwatch stopwatch;
    const auto& [target, scenario] = slice.choice;
    JournalEntry entry{.job = slice.job->name,
                       .target = target->name,
                       .scenario = scenario.name,
                       .seed = slice.seed};
    const Job job{target, scenario, slice.seed, length};
    absl::StatusOr<Result> result =
        slice.job->command == Plan::Command::kRun
            ? Stress(StressJob(job), entry)
            : Explore(ExploreJob(job), slice.job->strategy, entry);
    if (!result.ok()) {
      entry.verdict = Outcome::kError;
      entry.summary = std::string(result.status().message());
      // Waited out, so that a lasting error does not fill the journal.
      while (stopwatch.Elapsed() < length && !Interrupted())
        absl::SleepFor(kShortestSlice);
    } else if (result->failure) {
      entry.verdict = Outcome::kViolation;
      result->failure->rounds_taken =
          std::max(result->failure->rounds_taken, RoundsForEachFailure(entry));
      Keep({target->name, scenario, slice.seed, *std::move(result->failure)},
           *target, entry);
    } else if (Interrupted()) {
      return absl::OkStatus();
    } else if (result->verdict == Verdict::kInconclusive) {
      entry.verdict = Outcome::kInconclusive;
      entry.summary = result->reason;
    }
    if (result.ok()) {
      entry.operations = result->operations;
      entry.warnings = result->warnings;
    }
    entry.seconds = std::ceil(stopwatch.seconds() * 1000) / 1000;
    return Record(entry);
  }

  static absl::StatusOr<Result> Stress(const StressJob& job,
                                       JournalEntry& entry) {
    entry.settings = absl::StrCat(Count(job.scenario.threads, "thread"), ", ",
                                  Count(job.scenario.keys, "key"), ", yield ",
                                  job.scenario.yield.name, " (",
                                  DescribeOthers(job.scenario.yield), ")");
    absl::StatusOr<StressResult> result = RunStress(job);
    if (result.ok()) entry.rounds = result->RoundsBegun();
    return Sliced(std::move(result));
  }

  static absl::StatusOr<Result> Explore(ExploreJob job,
                                        ExploreStrategy strategy,
                                        JournalEntry& entry) {
    job.strategy = strategy;
    entry.settings =
        absl::StrCat(StrategyNames()[static_cast<size_t>(job.strategy)],
                     ", depth ", job.scenario.explore.depth);
    absl::StatusOr<ExploreResult> result = RunExplore(job);
    if (result.ok()) entry.schedules = result->schedules;
    return Sliced(std::move(result));
  }

  // The clean slices before it show how rare a failure is. For all that this
  // shard knows, the others ran as many and saw none.
  uint64_t RoundsForEachFailure(const JournalEntry& entry) const {
    const auto row =
        summary_.rows.find({entry.job, entry.target, entry.scenario});
    const Summary::Tally before =
        row == summary_.rows.end() ? Summary::Tally() : row->second;
    return (before.rounds + entry.rounds) * options_.shards /
           (before.failures + 1);
  }

  void Keep(Bundle bundle, const Target& target, JournalEntry& entry) const {
    entry.kind = Name(bundle.failure.kind);
    entry.summary = Printable(bundle.failure.summary, 400);
    entry.group = GroupOf(target.name, bundle.failure);
    const auto group = summary_.groups.find(entry.group);
    const auto kept = static_cast<int>(
        group == summary_.groups.end() ? 0 : group->second.bundles.size());
    if (group == summary_.groups.end())
      options_.narrate("failure: " + entry.group);
    // The second half of the room is saved for groups that have no bundle yet.
    const int room =
        kept == 0 ? plan_.max_bundles : (plan_.max_bundles + 1) / 2;
    if (kept >= plan_.bundles_per_group ||
        static_cast<int>(summary_.bundles()) >= room)
      return;
    const absl::StatusOr<fs::path> folder =
        options_.save(bundle, target, folder_ / "failures");
    if (folder.ok()) {
      entry.bundle = "failures" / folder->filename();
    } else if (group == summary_.groups.end()) {
      options_.narrate(
          absl::StrCat(FormatFailure(bundle.failure),
                       "No bundle was saved: ", folder.status().message()));
    }
  }

  absl::Status Record(const JournalEntry& entry) {
    summary_.Add(options_.shard, folder_, entry);
    RETURN_IF_ERROR(AppendToJournal(folder_, entry));
    options_.progress(summary_);
    if (entry.bundle.empty() && since_summaries_.Elapsed() < kBetweenSummaries)
      return absl::OkStatus();
    since_summaries_ = {};
    return WriteSummaries(summary_, folder_, options_.program);
  }

  Plan plan_;
  const CampaignOptions& options_;
  const fs::path& folder_;
  Summary summary_;
  Stopwatch since_summaries_;
};

}  // namespace

absl::StatusOr<Summary> RunCampaign(const Plan& plan,
                                    const CampaignOptions& options) {
  const fs::path lock = options.folder / ".lock";
  RETURN_IF_ERROR(MakeFolder(options.folder));
  RETURN_IF_ERROR(AppendToFile(lock, ""));
  // A POSIX lock ends with its process, and children do not inherit it.
  const int file = open(lock.c_str(), O_WRONLY | O_CLOEXEC);
  const absl::Cleanup closer = [file] { close(file); };
  if (lockf(file, F_TLOCK, 0) != 0 && (errno == EACCES || errno == EAGAIN)) {
    return Invalid("another campaign is running in ", options.folder.string(),
                   "; give each its own --out");
  }
  return Campaign(plan, options).Run();
}

}  // namespace linstress

#include "harness/campaign/campaign.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/campaign/grouping.h"
#include "harness/campaign/slices.h"
#include "harness/explore/explorer.h"
#include "harness/failure/cause.h"
#include "harness/stress/runner.h"
#include "harness/util/files.h"
#include "harness/verify/stored_search.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Outcome = JournalEntry::Outcome;

constexpr absl::Duration kBetweenSummaries = absl::Seconds(5);
// A short campaign has shorter slices, so that every job gets its share.
constexpr int64_t kMinSlices = 20;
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
    absl::Status worked = Work();
    worked.Update(ReadSearches());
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
      JournalHeader asked = header;
      std::optional<Plan> earlier;
      if (header.digest != summary_.header.digest)
        earlier = plan_.EarlierForm(summary_.header.digest);
      if (earlier) asked.digest = summary_.header.digest;
      const bool same = asked.SameCampaign(summary_.header) &&
                        asked.shard == summary_.header.shard;
      // Only a seed that was asked for again says that old results will do.
      if (same &&
          (!finished ||
           (options_.seed && header.duration == summary_.header.duration))) {
        if (earlier) plan_ = *earlier;
        options_.narrate(absl::StrCat(
            "campaign: ", asked.Describe(),
            earlier ? ", under the plan that it began with" : "",
            finished ? "; already finished in " : "; resuming after ",
            Count(summary_.total.slices, "slice")));
        ASSIGN_OR_RETURN(summary_.notebook,
                         NotebookAt(folder_ / kNotebookFile));
        return absl::OkStatus();
      }
      if (!finished) {
        return Invalid(folder_.string(), " holds an unfinished campaign of ",
                       summary_.header.Describe(), ", and this is ",
                       header.Describe(),
                       "; finish it, remove it, or choose another --out");
      }
    }
    return Begin(header);
  }

  static absl::StatusOr<Notebook> NotebookAt(const fs::path& path) {
    return Exists(path) ? ReadNotebook(path) : Notebook();
  }

  absl::Status Begin(const JournalHeader& header) {
    const bool named = !options_.notebook.empty();
    if (named && !Exists(options_.notebook)) {
      options_.narrate(absl::StrCat("There is no notebook at ",
                                    options_.notebook.string(), " yet"));
    }
    ASSIGN_OR_RETURN(Notebook notebook,
                     NotebookAt(named && Exists(options_.notebook)
                                    ? options_.notebook
                                    : folder_ / kNotebookFile));
    // A shard that starts late may be given what its own night has merged so
    // far.
    if (notebook.seed == header.seed && !notebook.complete)
      notebook.ForgetTonight();
    notebook.BeginNight();
    if (Exists(folder_ / kJournalFile)) RETURN_IF_ERROR(SetAside());
    summary_ = {};
    summary_.notebook = std::move(notebook);
    summary_.header = header;
    summary_.finished[header.shard] = false;
    options_.narrate(absl::StrCat("campaign: ", header.Describe(), ", ",
                                  absl::FormatDuration(header.duration)));
    // It goes first, so that a resumed campaign never finds the last night's.
    RETURN_IF_ERROR(
        WriteNotebook(summary_.FilledNotebook(), folder_ / kNotebookFile));
    return StartJournal(folder_, header);
  }

  absl::Status SetAside() {
    fs::path earlier;
    for (int number = 1; earlier.empty() || Exists(earlier); ++number)
      earlier = folder_ / absl::StrCat("earlier-", number);
    RETURN_IF_ERROR(MakeFolder(earlier));
    // The notebook is copied, so that a kill cannot leave the folder without
    // one.
    if (std::error_code ignored; Exists(folder_ / kNotebookFile))
      fs::copy_file(folder_ / kNotebookFile, earlier / kNotebookFile, ignored);
    // The journal goes last: until then, a kill leaves a finished campaign.
    for (const char* name : {"failures", kSearchesFolder, "summary.json",
                             "summary.md", "junit.xml", kJournalFile}) {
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
    int64_t wanted = 0;
    for (const Plan::Job& job : plan_.jobs)
      wanted += 2 * static_cast<int64_t>(job.CountTargets());
    const absl::Duration length = std::min(
        plan_.slice, std::max(plan_.duration / std::max(kMinSlices, wanted),
                              kShortestSlice));
    while (!Interrupted()) {
      const absl::Duration left =
          plan_.duration - absl::Seconds(summary_.total.seconds);
      // On a busy machine one slice can use up a short campaign, which must not
      // pass with a job or a target left out.
      const std::optional<Slice> slice =
          left > absl::ZeroDuration() ? slices.Next() : slices.NextOwed();
      if (!slice || HasOnlySearchesThatAreOver())
        return Record({.type = JournalEntry::Type::kEnd});
      RETURN_IF_ERROR(RunSlice(
          *slice, left > absl::ZeroDuration()
                      ? std::min(length, std::max(left, kShortestSlice))
                      : length));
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
    const Plan::Command command = slice.job->command;
    entry.command = Name(command);
    const Job job{target, scenario, slice.seed, length};
    absl::StatusOr<Result> result =
        command == Plan::Command::kRun ? Stress(StressJob(job), entry)
        : command == Plan::Command::kVerify
            ? Verify(job, entry)
            : Explore(ExploreJob(job), slice.job->strategy, entry);
    if (!result.ok()) {
      entry.verdict = Outcome::kError;
      entry.summary = std::string(result.status().message());
      // Waited out, so that a lasting error does not fill the journal.
      while (stopwatch.Elapsed() < length && !Interrupted())
        absl::SleepFor(kShortestSlice);
    } else if (result->failure) {
      entry.verdict = Outcome::kViolation;
      Keep(slice, *std::move(result->failure), entry);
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
    RETURN_IF_ERROR(Record(entry));
    if (!result.ok()) return absl::OkStatus();
    for (Failure& failure : result->more_failures) {
      JournalEntry further{.type = JournalEntry::Type::kFailure,
                           .verdict = Outcome::kViolation,
                           .job = entry.job,
                           .target = entry.target,
                           .scenario = entry.scenario,
                           .seed = entry.seed,
                           .command = entry.command};
      Keep(slice, std::move(failure), further);
      RETURN_IF_ERROR(Record(further));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Result> Stress(StressJob job, JournalEntry& entry) {
    entry.settings = absl::StrCat(Count(job.scenario.threads, "thread"), ", ",
                                  Count(job.scenario.keys, "key"), ", yield ",
                                  job.scenario.yield.name, " (",
                                  DescribeOthers(job.scenario.yield), ")");
    job.measure = true;
    job.experience = summary_.notebook.Recall(job.target->name);
    absl::StatusOr<StressResult> result = options_.stress(job);
    if (result.ok()) {
      entry.rounds = result->RoundsBegun();
      summary_.notebook.Learn(job.target->name, {result->sites, result->pairs});
    }
    return Sliced(std::move(result));
  }

  static absl::StatusOr<Result> Explore(ExploreJob job,
                                        ExploreStrategy strategy,
                                        JournalEntry& entry) {
    job.strategy = strategy;
    job.keep_going = true;
    entry.settings =
        absl::StrCat(StrategyNames()[static_cast<size_t>(job.strategy)],
                     ", depth ", job.scenario.explore.depth);
    absl::StatusOr<ExploreResult> result = RunExplore(job);
    if (result.ok()) entry.schedules = result->schedules;
    return Sliced(std::move(result));
  }

  VerifyJob VerifyJobOf(const Job& job) const {
    VerifyJob verifying{ExploreJob(job)};
    verifying.shard = options_.shard - 1;
    verifying.shards = options_.shards;
    return verifying;
  }

  // A slice of a search that is over does nothing. The summary says whether a
  // search got far enough, so a slice that is only cut short has passed.
  absl::StatusOr<Result> Verify(const Job& job, JournalEntry& entry) {
    const VerifyJob verifying = VerifyJobOf(job);
    StoredSearch search(verifying, folder_, /*is_shard=*/true);
    RETURN_IF_ERROR(search.Open().status());
    // A kill may have come between the search's record and the journal's.
    const auto row =
        summary_.rows.find({entry.job, entry.target, entry.scenario});
    const bool has_lost_failure =
        search.record().violation &&
        (row == summary_.rows.end() || row->second.failures == 0);
    if (search.record().over && !has_lost_failure) {
      ended_searches_.insert({entry.job, entry.target, entry.scenario});
      return Result();
    }
    const SearchState before = search.record().state;
    ASSIGN_OR_RETURN(VerifyResult result, search.Run(verifying));
    RETURN_IF_ERROR(search.Close(result));
    entry.schedules = result.state.executions() -
                      std::min(before.executions(), result.state.executions());
    result.operations = 0;
    if (result.cut_short) result.verdict = Verdict::kPass;
    return Result(std::move(result));
  }

  bool HasOnlySearchesThatAreOver() const {
    for (const Plan::Job& job : plan_.jobs) {
      for (const auto& [target, scenario] : job.choices) {
        if (job.command != Plan::Command::kVerify ||
            !ended_searches_.contains({job.name, target->name, scenario.name}))
          return false;
      }
    }
    return true;
  }

  absl::Status ReadSearches() {
    ASSIGN_OR_RETURN(summary_.searches,
                     MergeSearches({folder_}, /*wants_all=*/false));
    return absl::OkStatus();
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

  void Keep(const Slice& slice, Failure failure, JournalEntry& entry) {
    const Target& target = *slice.choice.target;
    failure.rounds_taken =
        std::max(failure.rounds_taken, RoundsForEachFailure(entry));
    // In a campaign's summary no failure comes before another.
    failure.label.clear();
    Bundle bundle{target.name, slice.choice.scenario, slice.seed,
                  std::move(failure)};
    entry.kind = Name(bundle.failure.kind);
    entry.summary = Printable(bundle.failure.summary, 400);
    entry.cause = absl::StrCat(target.name, ": ", CauseOf(bundle.failure));
    const std::string* known = summary_.GroupWith(entry.cause);
    if (known == nullptr) options_.pin(bundle, target);
    entry.group = known != nullptr ? *known
                                   : grouping_.Place(target.name, entry.cause,
                                                     bundle.failure);
    Save(bundle, target, /*pinned=*/known == nullptr, entry);
    if (known == nullptr)
      grouping_.AddExample(target.name, entry.group, std::move(bundle.failure));
  }

  // Writes the bundle if its group has room for it.
  void Save(Bundle& bundle, const Target& target, bool pinned,
            JournalEntry& entry) const {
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
    if (!pinned) options_.pin(bundle, target);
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
  Grouping grouping_;
  // Each is a job, a target and a scenario.
  std::set<std::tuple<std::string, std::string, std::string>> ended_searches_;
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

#include "harness/explore/explorer.h"

#include <algorithm>
#include <set>
#include <utility>

#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/parts.h"
#include "harness/diagnose/confirm.h"
#include "harness/explore/advice.h"
#include "harness/explore/first_look.h"
#include "harness/explore/more_failures.h"
#include "harness/explore/search.h"
#include "harness/explore/tally.h"
#include "harness/explore/unseen_calls.h"
#include "harness/explore/whole_lives.h"
#include "harness/failure/lost_threads.h"
#include "harness/failure/waits.h"
#include "harness/strategies/sampling.h"
#include "harness/target/declaration.h"
#include "harness/trials/sandbox.h"

namespace linstress {
namespace {

constexpr int kRepeatsOfAnUnsteadyFailure = 3;
constexpr const char* kUnrepeatable =
    "the same choices did not give the same execution, so the target depends "
    "on something that the scheduler does not "
    "control, such as std::random_device, the processor's clock, global state "
    "or a thread that outlives its execution";

class Explorer {
 public:
  // Leaves out the claims in `known`.
  Explorer(const ExploreJob& job, Invariants invariants, BodySequence& bodies,
           const std::set<std::string>& known)
      : job_(job),
        bodies_(bodies),
        search_(job, bodies),
        known_(known),
        kind_(BodyKindOf(*job.target)),
        conditions_(ConditionsOf(job)),
        stuck_after_(2 * job.scenario.hang_timeout),
        processes_(kind_.needs_own_process()
                       ? 1
                       : std::min(job.processes > 0 ? job.processes
                                                    : AvailableProcessors(),
                                  SearchProgress::kMaxProcesses)) {
    conditions_.invariants = invariants;
  }

  absl::StatusOr<ExploreResult> Run(absl::Duration duration,
                                    FirstLook look = {}) {
    const Stopwatch stopwatch;
    // Surveys of a slow test would leave the search no time, and a pass of so
    // few schedules counts on no repetition.
    const bool surveys = look.time < std::max(duration / 2, absl::Seconds(2)) ||
                         search_.exhaustive();
    std::optional<Recorded> surveyed;
    result_.instrumented = HasInstrumentedCode();
    if (surveys) {
      ASSIGN_OR_RETURN(surveyed, TakeSurveys());
    }
    if (!surveyed && look.failed) {
      surveyed = std::move(look.failed);
      surveys_[0].test_failed = true;
    }
    // A failure in a test waits, so that the seed decides which one is
    // reported.
    if (surveyed && !surveys_[0].test_failed)
      RETURN_IF_ERROR(TakeSurveysFailure(*surveyed));
    if (result_.verdict == Verdict::kPass && surveys && !surveyed &&
        !IsBuiltIn(*job_.target) && !kind_.needs_own_process())
      RETURN_IF_ERROR(TakeWholeLives(duration, surveyed));
    if (result_.verdict != Verdict::kPass) return std::move(result_);
    Sandbox sandbox(*job_.target, conditions_, stuck_after_, processes_);
    const auto work = [&](Trials& trials, int process) {
      Prepare(trials);
      return search_.Run(trials, progress_[0], process);
    };
    const auto again = [&](int process) {
      return progress_->processes[process].has_more;
    };
    const auto tick = [&] {
      if (stopwatch.Elapsed() >= duration) progress_->stop = true;
      if (job_.progress)
        job_.progress(sandbox.counts(0).schedules * processes_);
    };
    ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                     sandbox.Run({work, again, tick}));
    AddUp(sandbox, reports);
    RETURN_IF_ERROR(TakeFailure(reports));
    if (surveyed && !result_.failure && !Interrupted())
      RETURN_IF_ERROR(TakeSurveysFailure(*surveyed));
    if (result_.verdict == Verdict::kPass &&
        (!repeats_ || progress_->unrepeatable)) {
      result_.GiveUp(kUnrepeatable);
    } else if (result_.verdict == Verdict::kPass && search_.exhaustive() &&
               progress_->cut_short) {
      result_.GiveUp("reached its limit before finishing: " + result_.space);
    } else if (result_.verdict == Verdict::kPass && result_.schedules == 0) {
      result_.GiveUp(
          "the target's declarations allow no program in this space: " +
          result_.space);
    }
    return std::move(result_);
  }

 private:
  void Prepare(Trials& trials) const {
    trials.runner().SelectClaims(
        [&](const std::string& claim) { return !known_.contains(claim); });
  }

  // They are read here, so that each child need not.
  void ReadLineTables() const {
    if (surveys_[0].instrumented != nullptr) FramesAt(surveys_[0].instrumented);
  }

  // Two fresh processes do the same, to see whether the target repeats itself.
  // Returns a failure that the first of them came upon.
  absl::StatusOr<std::optional<Recorded>> TakeSurveys() {
    Conditions conditions = conditions_;
    conditions.invariants = Invariants::kOff;
    conditions.lists_edit_sites = false;
    Sandbox sandbox(*job_.target, conditions, stuck_after_, 2);
    const auto work = [&](Trials& trials, int child) {
      Prepare(trials);
      return search_.TakeSurvey(trials, surveys_[child], /*probes=*/child == 0);
    };
    ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                     sandbox.Run({.work = work,
                                  .quiet = true,
                                  .in_turn = kind_.needs_own_process()}));
    for (const Sandbox::Report& report : reports) {
      if (!report.gave_up.empty()) result_.GiveUp(report.gave_up);
    }
    search_.Heed(surveys_[0]);
    // A survey that failed may have to be run again, on the same bodies.
    if (!reports[0].recorded) bodies_.Heed(sandbox.counts(0).bodies);
    repeats_ = surveys_[0].digest == surveys_[1].digest;
    result_.instrumented = surveys_[0].instrumented != nullptr;
    result_.weak_orders = sandbox.counts(0).weak_orders;
    if (job_.lists_edit_sites || job_.wanted) ReadLineTables();
    // If a process ended by itself, the search will show what it printed.
    std::optional<Recorded>& found = reports[0].recorded;
    surveys_[0].test_failed |= found && !found->failure.recording;
    return std::move(found);
  }

  // A failure that any execution could have waits, as the survey's does.
  absl::Status TakeWholeLives(absl::Duration duration,
                              std::optional<Recorded>& waiting) {
    ASSIGN_OR_RETURN(
        WholeLives lives,
        RunWholeLives(job_, conditions_, bodies_,
                      {surveys_[0].has_first_use, duration / 4, processes_,
                       [&](Trials& trials) { Prepare(trials); }}));
    tally_.Add(lives.blind_spots);
    if (!lives.gave_up.empty())
      result_.Warn("first use, and the end of threads, were not explored: " +
                   lives.gave_up);
    if (!lives.recorded) return absl::OkStatus();
    Failure& failure = lives.recorded->failure;
    if (!failure.recording || failure.recording->conditions.whole_life) {
      result_.schedules = result_.programs = lives.count;
      return Take(failure, nullptr);
    }
    surveys_[0].test_failed = true;
    waiting = std::move(lives.recorded);
    return absl::OkStatus();
  }

  absl::Status TakeSurveysFailure(Recorded& surveyed) {
    if (search_.exhaustive() && surveys_[0].test_failed) {
      result_.Warn(absl::StrCat(
          "a random program or schedule outside this space fails (",
          Name(surveyed.failure.kind),
          "); explore with another strategy to see it"));
      return absl::OkStatus();
    }
    return Take(surveyed.failure, [&](Trials& trials) {
      Survey survey{};
      return search_.TakeSurvey(trials, survey);
    });
  }

  void AddUp(const Sandbox& sandbox,
             const std::vector<Sandbox::Report>& reports) {
    result_.programs = progress_->finished_bodies;
    if (kind_.is_free_form() && !search_.exhaustive())
      result_.coverage = progress_->coverage.Sum();
    bool found = false;
    for (int i = 0; i < processes_; ++i) {
      const TrialCounts& counts = sandbox.counts(i);
      tally_.Add(counts, bodies_);
      found |= reports[i].recorded.has_value();
      counts.edit_sites.CopyTo(result_.edit_sites);
      result_.weak_orders |= counts.weak_orders;
      result_.schedules += counts.schedules;
      result_.passed_over += counts.passed_over;
      result_.operations += counts.operations;
      if (!reports[i].gave_up.empty()) result_.GiveUp(reports[i].gave_up);
    }
    if (search_.exhaustive())
      DescribeSpace(tally_.blind_spots(), tally_.lock_free());
    if (found) return;
    tally_.Qualify(job_, result_);
    WarnOfUncheckedProgress(job_, tally_.lock_free(), result_);
  }

  void DescribeSpace(const BlindSpots& blind_spots,
                     const LockFreeCounts& lock_free) {
    const ExploreShape& shape = job_.scenario.explore;
    result_.space = absl::StrCat(bodies_.Describe(), ", at most ",
                                 Count(shape.preemptions, "preemption"));
    if (result_.weak_orders && job_.memory == MemoryModel::kWeak)
      absl::StrAppend(&result_.space, " and ",
                      Count(shape.stale_reads, "stale read"));
    if (progress_->met_spurious_chance)
      absl::StrAppend(&result_.space, " and ",
                      Count(Search::kMostSpuriousEvents, "spurious event"));
    for (const std::string& cut : blind_spots.Cuts())
      absl::StrAppend(&result_.space, "; ", cut);
    if (lock_free.overruled)
      result_.space +=
          "; a LockFree call that went on for long ran with no switch";
  }

  absl::Status TakeFailure(std::vector<Sandbox::Report>& reports) {
    for (int i = 0; i < processes_; ++i) {
      const SearchProgress::Process& process = progress_->processes[i];
      if (!reports[i].recorded) continue;
      Failure& found = reports[i].recorded->failure;
      // The first body that failed goes before all else.
      const bool first =
          process.failed != 0 && process.failed == progress_->first_failed;
      if (!first && (result_.failure ||
                     (found.recording && progress_->first_failed != 0)))
        continue;
      if (first && search_.exhaustive()) {
        ++result_.programs;
      } else if (first) {
        result_.programs = process.failed;
        result_.schedules =
            (process.failed - 1) * kSchedulesPerProgram + process.schedules;
      }
      RETURN_IF_ERROR(Take(found, [&](Trials& trials) {
        return search_.RunAgain(trials, process);
      }));
    }
    return absl::OkStatus();
  }

  absl::Status Take(
      Failure& found,
      const std::function<std::optional<Recorded>(Trials&)>& again) {
    if (!found.recording) {
      result_.Fail(std::move(found));
      return absl::OkStatus();
    }
    ReadLineTables();
    found.recording->conditions.edits = job_.edits;
    found.recording->conditions.wanted = job_.wanted;
    const auto search_again = [&](Trials& trials) {
      Prepare(trials);
      trials.Remember();
      std::optional<Recorded> recorded = again ? again(trials) : std::nullopt;
      // A failure that was passed over left the target's globals half changed,
      // and this one may be only the result of that.
      if (trials.abandoned_a_failure()) recorded.reset();
      return recorded;
    };
    ASSIGN_OR_RETURN(
        std::optional<Failure> failure,
        Confirm(*found.recording,
                {&job_, search_again,
                 repeats_ ? 0 : kRepeatsOfAnUnsteadyFailure, job_.explain}));
    if (const std::optional<std::string> why =
            failure ? WhyStallIsNoFailure(*failure, *job_.target)
                    : std::nullopt) {
      result_.GiveUp(*why);
    } else if (failure) {
      result_.Fail(*std::move(failure));
    } else if (!result_.failure) {
      result_.GiveUp(
          Interrupted()
              ? "interrupted"
              : absl::StrCat(
                    "a failure (", Name(found.kind),
                    ") did not come back in a fresh process: ", kUnrepeatable));
    }
    return absl::OkStatus();
  }

  const ExploreJob& job_;
  BodySequence& bodies_;
  Search search_;
  const std::set<std::string>& known_;
  const BodyKind& kind_;
  Conditions conditions_;
  const absl::Duration stuck_after_;
  const int processes_;
  const Shared<Survey> surveys_{2};
  const Shared<SearchProgress> progress_;
  Tally tally_;
  bool repeats_ = true;
  ExploreResult result_;
};

}  // namespace

Conditions ConditionsOf(const ExploreJob& job) {
  Semantics semantics = job.semantics;
  semantics.hang_timeout = absl::ToInt64Nanoseconds(job.scenario.hang_timeout);
  return {.maintenance = job.scenario.maintenance,
          .semantics = semantics,
          .races = job.races,
          .suppressions = job.suppressions,
          .memory = job.memory,
          .edits = job.edits,
          .lists_edit_sites = job.lists_edit_sites,
          .wanted = job.wanted};
}

absl::StatusOr<ExploreResult> RunExplore(const ExploreJob& job) {
  RETURN_IF_ERROR(CheckTarget(*job.target));
  if (!BodyKindOf(*job.target).is_free_form() || !job.takes_first_look)
    return ExploreAfter({}, job);
  ASSIGN_OR_RETURN(FirstLook look, TakeFirstLook(job));
  return ExploreAfter(std::move(look), job);
}

absl::StatusOr<ExploreResult> ExploreAfter(FirstLook look,
                                           const ExploreJob& job) {
  const Stopwatch stopwatch;
  const Target& target = *job.target;
  const std::optional<Invariants> usual = PartsOf(target).usual_invariants();
  const Invariants invariants =
      job.invariants.value_or(usual.value_or(Invariants::kOff));
  if (invariants != Invariants::kOff && !usual)
    return Invalid("target ", Quoted(target.name),
                   " has no invariants to check");
  ASSIGN_OR_RETURN(
      const std::unique_ptr<BodySequence> bodies,
      BodyKindOf(target).Plan(
          job, {job.strategy, invariants != Invariants::kOff, job.guide}));

  if (look.result) return *std::move(look.result);
  const absl::Duration looked_for = look.time;
  const LostThreads lost;
  std::set<std::string> known;
  ASSIGN_OR_RETURN(ExploreResult result,
                   Explorer(job, invariants, *bodies, known)
                       .Run(job.duration, std::move(look)));
  // Each erratum would hide the next, so the search goes on without it.
  for (const Failure* last = result.failure ? &*result.failure : nullptr;
       invariants == Invariants::kAsPrinted && last != nullptr &&
       last->kind == FailureKind::kInvariant &&
       known.insert(last->recording->claim).second;) {
    ASSIGN_OR_RETURN(ExploreResult more,
                     Explorer(job, invariants, *bodies, known)
                         .Run(job.duration - stopwatch.Elapsed()));
    result.schedules += more.schedules;
    result.programs += more.programs;
    result.operations += more.operations;
    last = more.failure
               ? &result.more_failures.emplace_back(*std::move(more.failure))
               : nullptr;
  }
  lost.QualifyScheduled(result);
  const absl::Duration searched = stopwatch.Elapsed();
  if (job.explain && job.advises && result.failure && result.failure->recording)
    RETURN_IF_ERROR(
        Advise(job, result.weak_orders, *result.failure->recording));
  WarnOfUnseenOrders(job, result);
  if (result.failure) RETURN_IF_ERROR(FindMoreFailures(job, searched, result));
  result.invariants = invariants;
  if (BodyKindOf(target).is_free_form()) {
    result.programs = 1;
    // The warm-up may be what failed.
    if (result.failure && result.schedules == 0) result.schedules = 1;
  }
  result.seconds = absl::ToDoubleSeconds(looked_for + stopwatch.Elapsed());
  return result;
}

void WarnIfBrief(const ExploreJob& job, ExploreResult& result) {
  constexpr uint64_t kFewSchedules = 1000;
  if (result.verdict == Verdict::kPass && !result.sequential &&
      job.strategy != ExploreStrategy::kExhaustive &&
      result.schedules < std::min(kFewSchedules, job.max_schedules)) {
    result.Warn(absl::StrCat(
        "the time was up after only ", Count(result.schedules, "schedule"),
        ", so this pass says little; give it a longer duration"));
  }
}

}  // namespace linstress

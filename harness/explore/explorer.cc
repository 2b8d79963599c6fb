#include "harness/explore/explorer.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/diagnose/confirm.h"
#include "harness/diagnose/remedy.h"
#include "harness/explore/search.h"
#include "harness/failure/lost_threads.h"
#include "harness/strategies/sampling.h"
#include "harness/target/declaration.h"
#include "harness/target/itself.h"
#include "harness/trials/sandbox.h"

namespace linstress {
namespace {

constexpr int kRepeatsOfAnUnsteadyFailure = 3;
constexpr const char* kUnrepeatable =
    "the same choices did not give the same execution, so the target depends "
    "on something that the scheduler does not "
    "control, such as std::random_device, the processor's clock or global "
    "state";

class Explorer {
 public:
  // Leaves out the claims in `known`.
  Explorer(const ExploreJob& job, Invariants invariants,
           const Workload& workload, Search search,
           const std::set<std::string>& known)
      : job_(job),
        workload_(workload),
        search_(std::move(search)),
        known_(known),
        conditions_{invariants, job.scenario.maintenance, /*policy_only=*/false,
                    job.races,  job.suppressions,         job.memory,
                    job.edits,  job.lists_points},
        stuck_after_(2 * job.scenario.hang_timeout),
        processes_(
            std::min(job.processes > 0 ? job.processes : AvailableProcessors(),
                     SearchProgress::kMaxProcesses)) {}

  absl::StatusOr<ExploreResult> Run(absl::Duration duration) {
    const Stopwatch stopwatch;
    RETURN_IF_ERROR(TakeSurveys());
    if (result_.verdict != Verdict::kPass) return std::move(result_);
    Sandbox sandbox(*job_.target, conditions_, stuck_after_, processes_);
    const auto work = [&](Trials& trials, int process) {
      SelectClaims(trials);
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
    Tally(sandbox, reports);
    RETURN_IF_ERROR(TakeFailure(reports));
    if (result_.verdict == Verdict::kPass &&
        (!repeats_ || progress_->unrepeatable)) {
      result_.GiveUp(kUnrepeatable);
    } else if (result_.verdict == Verdict::kPass && search_.exhaustive() &&
               progress_->cut_short) {
      result_.GiveUp("reached its limit before finishing: " + result_.space);
    }
    return std::move(result_);
  }

 private:
  void SelectClaims(Trials& trials) const {
    trials.SelectClaims(
        [&](const std::string& claim) { return !known_.contains(claim); });
  }

  // Here, so that each child need not.
  void ReadLineTables() const {
    if (result_.instrumented) FramesAt(surveys_[0].instrumented);
  }

  // Two fresh processes do the same, to see whether the target repeats itself.
  absl::Status TakeSurveys() {
    Conditions conditions = conditions_;
    conditions.invariants = Invariants::kOff;
    conditions.lists_points = false;
    Sandbox sandbox(*job_.target, conditions, stuck_after_, 2);
    const auto work = [&](Trials& trials, int child) {
      surveys_[child] = search_.TakeSurvey(trials);
      return std::nullopt;
    };
    ASSIGN_OR_RETURN(const std::vector<Sandbox::Report> reports,
                     sandbox.Run({.work = work, .quiet = true}));
    for (const Sandbox::Report& report : reports) {
      if (!report.gave_up.empty()) result_.GiveUp(report.gave_up);
    }
    search_.Heed(surveys_[0]);
    repeats_ = surveys_[0].digest == surveys_[1].digest;
    result_.instrumented = surveys_[0].instrumented != nullptr;
    if (job_.lists_points) ReadLineTables();
    return absl::OkStatus();
  }

  void Tally(const Sandbox& sandbox,
             const std::vector<Sandbox::Report>& reports) {
    result_.programs = progress_->finished_programs;
    BlindSpots blind_spots{};
    for (int i = 0; i < processes_; ++i) {
      const TrialCounts& counts = sandbox.counts(i);
      blind_spots |= counts.blind_spots;
      counts.points.CopyTo(result_.points);
      result_.weak_orders |= counts.weak_orders;
      result_.schedules += counts.schedules;
      result_.operations += counts.operations;
      if (!reports[i].gave_up.empty()) {
        result_.GiveUp(reports[i].gave_up);
      } else if (counts.undecided > 0) {
        result_.GiveUp(
            absl::StrCat("the checker reached a limit on some histories",
                         IsItself(*job_.target->model)
                             ? ", or as its own model the structure did not "
                               "repeat its results"
                             : ""));
      } else if (counts.unmonitored > 0) {
        result_.GiveUp(
            "some executions outgrew the invariant monitor; use smaller "
            "programs or --invariants off");
      }
    }
    if (search_.exhaustive()) {
      result_.space = search_.DescribeSpace(result_.weak_orders &&
                                            job_.memory == MemoryModel::kWeak);
      for (const std::string& cut : blind_spots.Cuts())
        absl::StrAppend(&result_.space, "; ", cut);
    }
    if (std::any_of(reports.begin(), reports.end(),
                    [](const Sandbox::Report& report) {
                      return report.recorded.has_value();
                    }))
      return;
    JudgeSiteUse(blind_spots.site_use(), result_);
    for (const std::string& doubt : blind_spots.Doubts()) result_.Warn(doubt);
  }

  absl::Status TakeFailure(std::vector<Sandbox::Report>& reports) {
    for (int i = 0; i < processes_; ++i) {
      const SearchProgress::Process& process = progress_->processes[i];
      if (!reports[i].recorded) continue;
      Failure& found = reports[i].recorded->failure;
      if (!found.recording) {
        if (!result_.failure) result_.Fail(std::move(found));
        continue;
      }
      if (process.program + 1 != progress_->first_failed) continue;
      if (!search_.exhaustive()) {
        result_.programs = process.program + 1;
        result_.schedules =
            process.program * kSchedulesPerProgram + process.schedule;
      }
      ReadLineTables();
      const auto search_again = [&](Trials& trials) {
        SelectClaims(trials);
        return search_.RunAgain(trials, process);
      };
      ASSIGN_OR_RETURN(
          std::optional<Failure> failure,
          Confirm(
              *found.recording,
              {job_.target, &workload_, conditions_, stuck_after_, search_again,
               repeats_ ? 0 : kRepeatsOfAnUnsteadyFailure, job_.explain}));
      if (failure) {
        result_.Fail(*std::move(failure));
      } else if (!result_.failure) {
        result_.GiveUp(
            Interrupted()
                ? "interrupted"
                : absl::StrCat("a failure (", Name(found.kind),
                               ") did not come back in a fresh process: ",
                               kUnrepeatable));
      }
    }
    return absl::OkStatus();
  }

  // A call with no access runs in one piece, so no race inside it can show.
  void JudgeSiteUse(const SiteUse& use, ExploreResult& result) const {
    if (result.verdict != Verdict::kPass || job_.allow_unseen) return;
    const Model& model = *job_.target->model;
    result.unseen = use.Never(model);
    if (!result.unseen.empty()) {
      result.GiveUp(absl::StrCat(
          "not explored: ", absl::StrJoin(result.unseen, ", "),
          " made no access that the scheduler sees; instrument its code, or "
          "use TestSync::Atomic and "
          "TestSync::Mutex there, or TestSync::Yield() if nothing is shared"));
    }
    if (const std::vector<std::string> names = use.NotAlways(model);
        !names.empty()) {
      result.warnings.push_back(
          absl::StrCat("some calls of ", absl::StrJoin(names, ", "),
                       " made no access that the scheduler sees, and those "
                       "were not explored"));
    }
  }

  const ExploreJob& job_;
  const Workload& workload_;
  Search search_;
  const std::set<std::string>& known_;
  const Conditions conditions_;
  const absl::Duration stuck_after_;
  const int processes_;
  const Shared<Survey> surveys_{2};
  const Shared<SearchProgress> progress_;
  bool repeats_ = true;
  ExploreResult result_;
};

}  // namespace

absl::StatusOr<ExploreResult> RunExplore(const ExploreJob& job) {
  const Stopwatch stopwatch;
  const Target& target = *job.target;
  RETURN_IF_ERROR(CheckTarget(target));
  const std::optional<Invariants> usual = PartsOf(target).usual_invariants();
  const Invariants invariants =
      job.invariants.value_or(usual.value_or(Invariants::kOff));
  if (invariants != Invariants::kOff && !usual)
    return Invalid("target ", Quoted(target.name),
                   " has no invariants to check");
  ASSIGN_OR_RETURN(const Workload workload,
                   Workload::Make(job.scenario, target));
  ASSIGN_OR_RETURN(const Search search,
                   At("scenario " + Quoted(job.scenario.name),
                      Search::Plan(job, invariants, workload)));

  const LostThreads lost;
  std::set<std::string> known;
  ASSIGN_OR_RETURN(
      ExploreResult result,
      Explorer(job, invariants, workload, search, known).Run(job.duration));
  // Each erratum would hide the next, so the search goes on without it.
  for (const Failure* last = result.failure ? &*result.failure : nullptr;
       invariants == Invariants::kAsPrinted && last != nullptr &&
       last->kind == FailureKind::kInvariant;) {
    known.insert(last->recording->claim);
    ASSIGN_OR_RETURN(ExploreResult more,
                     Explorer(job, invariants, workload, search, known)
                         .Run(job.duration - stopwatch.Elapsed()));
    result.schedules += more.schedules;
    result.programs += more.programs;
    result.operations += more.operations;
    last = more.failure
               ? &result.more_failures.emplace_back(*std::move(more.failure))
               : nullptr;
  }
  lost.QualifyScheduled(result);
  if (job.explain && result.failure && result.failure->recording)
    RETURN_IF_ERROR(
        Advise(job, result.weak_orders, *result.failure->recording));
  result.invariants = invariants;
  result.seconds = stopwatch.seconds();
  return result;
}

}  // namespace linstress

#include "harness/explore/explorer.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/explore/programs.h"
#include "harness/explore/sandbox.h"
#include "harness/explore/shrink.h"
#include "harness/explore/strategies/exhaustive.h"
#include "harness/explore/strategies/pct.h"
#include "harness/explore/strategies/random.h"
#include "harness/failure/lost_threads.h"
#include "harness/target/declaration.h"
#include "harness/target/itself.h"

namespace linstress {
namespace {

constexpr uint64_t kSchedulesPerProgram = 32;
constexpr int kMaxProcesses = 64;
constexpr ProgramBounds kSampledBounds{
    .keys = 4, .threads = 3, .operations = 2, .sys_operations = 2};
constexpr ProgramBounds kExhaustiveBounds{
    .keys = 3, .threads = 2, .operations = 1, .sys_operations = 1};

// Shared by the processes, which take programs by number.
struct Progress {
  struct Process {
    // Where it failed: the program's number, and the counts at that moment.
    uint64_t program;
    uint64_t schedule;
    uint64_t schedules;
    uint64_t operations;
    bool failed;
  };

  std::atomic<uint64_t> next_program;
  std::atomic<uint64_t> first_failed;
  std::atomic<uint64_t> finished_programs;
  std::atomic<bool> stop;
  std::atomic<bool> cut_short;
  std::atomic<bool> unrepeatable;
  std::array<Process, kMaxProcesses> processes;
};

class Explorer {
 public:
  Explorer(const ExploreJob& job, Invariants invariants,
           const Workload& workload)
      : job_(job), invariants_(invariants), workload_(workload) {}

  absl::Status Plan() {
    const ExploreShape& shape = job_.scenario.explore;
    const ProgramBounds& usual =
        exhaustive() ? kExhaustiveBounds : kSampledBounds;
    // One more step, in which what the others retired can be freed.
    const int steps = usual.sys_operations + (balanced() ? 1 : 0);
    bounds_ = {
        shape.keys.value_or(usual.keys), shape.threads.value_or(usual.threads),
        shape.operations.value_or(usual.operations),
        job_.target->has_background ? shape.sys_operations.value_or(steps) : 0};
    if (shape.program) {
      ASSIGN_OR_RETURN(fixed_, At("\"explore\": \"program\"",
                                  ParseProgram(*shape.program, *job_.target)));

    } else if (exhaustive()) {
      ASSIGN_OR_RETURN(space_, ProgramSpace::Make(*job_.target, bounds_));
    }
    if (invariants_ == Invariants::kOff) return absl::OkStatus();
    return At("\"explore\"",
              PartsOf(*job_.target)
                  .MonitorFits(bounds_, fixed_ ? &*fixed_ : nullptr));
  }

  // Leaves out the claims in `known`.
  absl::StatusOr<ExploreResult> Run(const std::set<std::string>& known,
                                    absl::Duration duration) const {
    const Stopwatch stopwatch;
    const int processes =
        std::min(job_.processes > 0 ? job_.processes : AvailableProcessors(),
                 kMaxProcesses);
    const Shared<Progress> progress;
    progress->first_failed = UINT64_MAX;
    Sandbox sandbox(*job_.target, {invariants_, job_.scenario.maintenance},
                    processes);
    const auto work = [&](Trials& trials, int process) {
      trials.SelectClaims(
          [&](const std::string& claim) { return !known.contains(claim); });
      return Search(trials, progress[0], progress->processes[process]);
    };
    const auto tick = [&] {
      if (stopwatch.Elapsed() >= duration) progress->stop = true;
      if (job_.progress) job_.progress(sandbox.counts(0).schedules * processes);
    };
    ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                     sandbox.Run(work, 2 * job_.scenario.hang_timeout, tick));
    return Gather(progress[0], sandbox, reports);
  }

 private:
  bool exhaustive() const {
    return job_.strategy == ExploreStrategy::kExhaustive;
  }

  bool balanced() const {
    return job_.target->has_background &&
           job_.scenario.maintenance == Scenario::Maintenance::kBalance;
  }

  uint64_t ProgramCount() const {
    if (exhaustive()) return space_ ? space_->size() : 1;
    return (job_.max_schedules - 1) / kSchedulesPerProgram + 1;
  }

  std::optional<Program> GetProgram(uint64_t number) const {
    if (fixed_) return fixed_;
    if (space_) return space_->Get(number);
    Random random(SubSeed(job_.seed, 2 * number));
    return RandomProgram(random, workload_, bounds_, job_.guide);
  }

  // In a child.
  std::optional<Trials::Recorded> Search(Trials& trials, Progress& progress,
                                         Progress::Process& mine) const {
    for (uint64_t number = progress.next_program++;
         number < std::min(ProgramCount(), progress.first_failed.load());
         number = progress.next_program++) {
      // The first program always runs, so that a pass is never empty.
      if (number > 0 && progress.stop) {
        progress.cut_short = true;
        break;
      }
      const std::optional<Program> program = GetProgram(number);
      if (!program) continue;
      trials.SetProgram(*program);
      const uint64_t before = trials.counts().schedules;
      const std::optional<Finding> finding =
          exhaustive() ? Exhaust(trials, progress) : Sample(trials, number);
      if (!finding) {
        progress.finished_programs += progress.cut_short ? 0 : 1;
        continue;
      }
      mine = {number, trials.counts().schedules - before,
              trials.counts().schedules, trials.counts().operations, true};
      uint64_t first = progress.first_failed;
      while (number < first &&
             !progress.first_failed.compare_exchange_weak(first, number))
        continue;
      if (number > first) break;
      if (auto recorded = Explain(trials, *program, *finding)) return recorded;
      progress.unrepeatable = true;
    }
    return std::nullopt;
  }

  std::optional<Finding> Wanted(std::optional<Finding> finding) const {
    return finding && job_.only_kind.value_or(finding->kind) == finding->kind
               ? finding
               : std::nullopt;
  }

  std::optional<Finding> Sample(Trials& trials, uint64_t number) const {
    Random seeds(SubSeed(job_.seed, 2 * number + 1));
    const uint64_t count =
        std::min(kSchedulesPerProgram,
                 job_.max_schedules - number * kSchedulesPerProgram);
    for (uint64_t i = 0; i < count; ++i) {
      std::optional<Finding> finding;
      if (job_.strategy == ExploreStrategy::kRandom) {
        RandomStrategy random(seeds.Next());
        finding = trials.Run(random);
      } else {
        // The first has no change points, and measures the program.
        PctStrategy pct(seeds.Next(), i == 0 ? 1 : job_.scenario.explore.depth,
                        1 + trials.executor().picks());
        finding = trials.Run(pct);
      }
      if (Wanted(finding)) return finding;
    }
    return std::nullopt;
  }

  std::optional<Finding> Exhaust(Trials& trials, Progress& progress) const {
    ExhaustiveStrategy strategy(job_.scenario.explore.preemptions);
    while (true) {
      if (std::optional<Finding> finding = Wanted(trials.Run(strategy)))
        return finding;
      if (strategy.probed()) trials.UncountLast();
      if (!strategy.Next()) break;
      if (progress.stop || trials.counts().schedules >= job_.max_schedules) {
        progress.stop = progress.cut_short = true;
        break;
      }
    }
    if (!strategy.repeatable()) progress.unrepeatable = true;
    return std::nullopt;
  }

  // Nothing if the failure does not happen again under the same choices.
  std::optional<Trials::Recorded> Explain(Trials& trials,
                                          const Program& program,
                                          const Finding& finding) const {
    const Counterexample found{program, trials.executor().schedule()};
    trials.SelectClaims(
        [&](const std::string& claim) { return claim == finding.claim; });
    for (const Counterexample& failing :
         {Shrink(trials, workload_, finding, found), found}) {
      trials.SetProgram(failing.program);
      Trials::Recorded recorded = trials.Record(failing.schedule);
      if (recorded.failed) return recorded;
    }
    return std::nullopt;
  }

  ExploreResult Gather(const Progress& progress, const Sandbox& sandbox,
                       std::vector<Sandbox::Report>& reports) const {
    ExploreResult result;
    result.programs = progress.finished_programs;
    BlindSpots blind_spots{};
    std::optional<Progress::Process> first;
    for (int i = 0; i < static_cast<int>(reports.size()); ++i) {
      const Progress::Process& process = progress.processes[i];
      blind_spots |= sandbox.counts(i).blind_spots;
      result.schedules += process.failed ? process.schedules
                                         : sandbox.counts(i).schedules.load();
      result.operations += process.failed ? process.operations
                                          : sandbox.counts(i).operations.load();
      if (reports[i].recorded &&
          (!result.failure ||
           (process.failed && (!first || process.program < first->program)))) {
        result.Fail(std::move(reports[i].recorded->failure));
        if (process.failed) first = process;
      } else if (!result.failure && !reports[i].gave_up.empty()) {
        result.GiveUp(reports[i].gave_up);
      } else if (!result.failure && sandbox.counts(i).undecided > 0) {
        result.GiveUp(
            absl::StrCat("the checker reached a limit on some histories",
                         IsItself(*job_.target->model)
                             ? ", or as its own model the structure did not "
                               "repeat its results"
                             : ""));
      } else if (!result.failure && sandbox.counts(i).unmonitored > 0) {
        result.GiveUp(
            "some executions outgrew the invariant monitor; use smaller "
            "programs or --invariants off");
      }
    }
    if (first && !exhaustive()) {
      result.programs = first->program + 1;
      result.schedules =
          first->program * kSchedulesPerProgram + first->schedule;
    }
    if (exhaustive()) result.space = DescribeSpace(blind_spots);
    JudgeSiteUse(blind_spots.site_use(), result);
    if (result.verdict == Verdict::kPass && progress.unrepeatable) {
      result.GiveUp(
          "the same choices did not give the same execution, so the target "
          "depends on "
          "something outside the sync policy, such as a clock or global state");
    } else if (result.verdict == Verdict::kPass && exhaustive() &&
               progress.cut_short) {
      result.GiveUp("reached its limit before finishing: " + result.space);
    }
    return result;
  }

  std::string DescribeSpace(const BlindSpots& blind_spots) const {
    std::string space =
        absl::StrCat(space_ ? space_->Describe() : "the given program",
                     balanced() ? ", maintenance balance" : "", ", at most ",
                     Count(job_.scenario.explore.preemptions, "preemption"));
    for (const std::string& cut : blind_spots.Cuts())
      absl::StrAppend(&space, "; ", cut);
    return space;
  }

  // A call with no access runs in one piece, so no race inside it can show.
  void JudgeSiteUse(const SiteUse& use, ExploreResult& result) const {
    if (result.verdict != Verdict::kPass || job_.allow_unseen) return;
    const Model& model = *job_.target->model;
    result.unseen = use.Never(model);
    if (!result.unseen.empty()) {
      result.GiveUp(absl::StrCat(
          "not explored: ", absl::StrJoin(result.unseen, ", "),
          " made no access that the scheduler sees; use TestSync::Atomic and "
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
  const Invariants invariants_;
  const Workload& workload_;
  ProgramBounds bounds_{};
  std::optional<Program> fixed_;
  std::optional<ProgramSpace> space_;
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
  Explorer explorer(job, invariants, workload);
  RETURN_IF_ERROR(At("scenario " + Quoted(job.scenario.name), explorer.Plan()));

  const LostThreads lost;
  std::set<std::string> known;
  ASSIGN_OR_RETURN(ExploreResult result, explorer.Run(known, job.duration));
  // Each erratum would hide the next, so the search goes on without it.
  for (const Failure* last = result.failure ? &*result.failure : nullptr;
       invariants == Invariants::kAsPrinted && last != nullptr &&
       last->kind == FailureKind::kInvariant;) {
    known.insert(last->recording->claim);
    ASSIGN_OR_RETURN(ExploreResult more,
                     explorer.Run(known, job.duration - stopwatch.Elapsed()));
    result.schedules += more.schedules;
    result.programs += more.programs;
    result.operations += more.operations;
    last = more.failure
               ? &result.more_failures.emplace_back(*std::move(more.failure))
               : nullptr;
  }
  lost.Qualify(result, /*deadlock_proved=*/true);
  result.invariants = invariants;
  result.seconds = stopwatch.seconds();
  return result;
}

}  // namespace linstress

#include "harness/stress/runner.h"

#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/hints.h"
#include "harness/failure/lost_threads.h"
#include "harness/failure/symptom.h"
#include "harness/failure/waits.h"
#include "harness/stress/crash.h"
#include "harness/stress/free_form.h"
#include "harness/stress/rounds.h"
#include "harness/stress/site_registry.h"
#include "harness/stress/warnings.h"
#include "harness/stress/watchdog.h"
#include "harness/target/declaration.h"
#include "harness/target/itself.h"
#include "harness/target/key_probe.h"
#include "harness/target/waits_alone.h"

namespace linstress {
namespace {

using Phase = RunState::Phase;

constexpr absl::Duration kTimeToEnd = absl::Seconds(2);

// An operation takes memory in the log, in the history, and in the checker's
// copy of a partition.
constexpr size_t kBytesPerOperation = 4 * sizeof(Operation);

// The supervisor runs in the parent. It waits for the child, stops it when it
// is stuck or out of time, and makes a result from the shared log.
class Supervisor {
 public:
  Supervisor(const StressJob& job, const Variety& variety, const SharedLog& log,
             Child& child, LostThreads lost)
      : job_(job),
        variety_(variety),
        log_(log),
        state_(log.state()),
        child_(child),
        lost_(std::move(lost)) {}

  absl::StatusOr<StressResult> Run() {
    Watch();
    result_.totals = state_.totals;
    result_.totals.processor_seconds = child_.ProcessorSeconds();
    if (alarm_ && alarm_->kind)
      result_.stalled_seconds = std::max(
          0.0, result_.totals.processor_seconds - seconds_at_progress_);
    if (state_.phase == Phase::kHarnessError)
      return absl::UnavailableError(state_.message.Get());
    RETURN_IF_ERROR(Judge());
    if (result_.failure && job_.check.explain)
      AddHints(*result_.failure, *job_.target);
    result_.operations = result_.totals.operations;
    result_.seconds = stopwatch_.seconds();
    CountSites();
    result_.whole_rounds = state_.rounds_done;
    result_.last_round = state_.round_sizes;
    // The workers of a failing round may never have finished.
    if (const uint64_t planned = state_.round_sizes.round_operations.most;
        result_.failure && planned > 0)
      result_.totals.sizes.round_operations.Add(planned);
    for (int thread = 0; thread < log_.workers(); ++thread)
      result_.site_use |= log_.slot(thread).site_use;
    result_.warnings = StressWarnings(job_, result_);
    lost_.Qualify(result_, alarm_ && alarm_->proved);
    return std::move(result_);
  }

 private:
  void Watch() {
    Watchdog watchdog(log_, child_.pid(), job_.scenario.hang_timeout,
                      IsItself(*job_.target->model)
                          ? std::optional(job_.check.timeout)
                          : std::nullopt);
    std::optional<Stopwatch> ending;
    while (!child_.WaitFor(Watchdog::kPeriod)) {
      // A crashed child can get stuck while it notes its stack.
      if (!ending && (Interrupted() || state_.phase == Phase::kCrashed ||
                      state_.phase == Phase::kValidateFailed))
        ending.emplace();
      if (ending || stopwatch_.Elapsed() >= job_.duration ||
          child_.ProcessorSeconds() >= job_.max_processor_seconds ||
          (job_.enough && job_.enough(state_.rounds_done))) {
        state_.stop = true;
      }
      if (ending && ending->Elapsed() > kTimeToEnd) child_.Kill();
      alarm_ = watchdog.Poll();
      if (!watchdog.stalled()) seconds_at_progress_ = child_.ProcessorSeconds();
      if (alarm_ && IsFreeForm(*job_.target)) RejudgeAlarmOfATest();
      if (alarm_) {
        // The history is collected first, because the signal that asks for a
        // thread's stack may wake that thread.
        at_alarm_ = Collect();
        if (alarm_->kind) {
          RequestStacks(log_, child_.pid());
          started_stacks_ = StacksOfStartedThreads(log_, child_.pid());
        }
        child_.Kill();
      }
      if (job_.progress) job_.progress(state_.rounds_done);
    }
  }

  void RejudgeAlarmOfATest() {
    if (!alarm_->kind || alarm_->proved) return;
    const std::string timeout =
        absl::FormatDuration(job_.scenario.hang_timeout);
    alarm_ =
        IsDeadlocked(log_, child_.pid())
            ? Watchdog::Alarm{FailureKind::kDeadlock,
                              "every thread waits on a lock or a "
                              "condition, with no timeout"}
            : Watchdog::Alarm{
                  std::nullopt,
                  absl::StrCat("one run of the test did not end in ", timeout,
                               "; `explore` can tell whether it hangs, or "
                               "raise the scenario's \"hang_timeout\"")};
  }

  absl::Status Judge() {
    if (alarm_ && !alarm_->kind) {
      result_.GiveUp(alarm_->summary);
    } else if (alarm_) {
      return JudgeAlarm();
    } else if (state_.phase == Phase::kViolation) {
      return FailCheck();
    } else if (state_.phase == Phase::kValidateFailed) {
      Fail(FailureKind::kInvariant,
           "Validate failed: " + Printable(state_.message.Get(), SIZE_MAX));
    } else if (state_.phase == Phase::kCrashed) {
      Fail(FailureKind::kCrash, DescribeCrash());
    } else if (!child_.killed() &&
               (!child_.succeeded() || state_.phase != Phase::kDone)) {
      Fail(FailureKind::kCrash,
           absl::StrCat("the target's process ", child_.Ending(),
                        "; any report of its own is on standard error"));
    } else if (Interrupted()) {
      result_.GiveUp("interrupted");
    } else if (child_.killed()) {
      result_.GiveUp(
          "the target's process was killed from outside, perhaps for lack of "
          "memory");
    } else if (result_.totals.undecided_rounds > 0) {
      result_.GiveUp(
          absl::StrCat(Count(result_.totals.undecided_rounds, "round"),
                       " not decided: ", state_.undecided_reason.Get()));
    }
    return absl::OkStatus();
  }

  std::string NameOf(int thread) const {
    return IsFreeForm(*job_.target) && thread == 0 ? "main"
                                                   : log_.ThreadName(thread);
  }

  std::string DescribeCrash() const {
    const int thread = state_.crashed_thread;
    std::string text = absl::StrCat(
        state_.signal != 0 ? SignalName(state_.signal)
                           : Printable(state_.message.Get(), SIZE_MAX),
        ", in ", thread < 0 ? "a thread of the target's own" : NameOf(thread));
    if (state_.checking && IsItself(*job_.target->model))
      text += ", while the structure ran alone as its own model";
    if (const std::string site = state_.freed_at.Get(); !site.empty())
      text += "; it was freed at " + Printable(site, SIZE_MAX);
    return text;
  }

  absl::Status JudgeAlarm() {
    const Roles roles(*job_.target);
    // A replay is of a failure that has been judged.
    if (!alarm_->proved && !job_.scenario.stored_plan) {
      if (const auto why = WaitsAsItsOwnModel(*job_.target, *at_alarm_)) {
        result_.GiveUp(*why);
        return absl::OkStatus();
      }
    }
    if (alarm_->proved || !OnlyWaitsRemain(*at_alarm_, roles)) {
      Fail(*alarm_->kind, alarm_->summary);
      return absl::OkStatus();
    }
    // The threads may be waiting because of an earlier wrong result.
    ASSIGN_OR_RETURN(
        const CheckResult checked,
        Check(*at_alarm_, {.timeout = kTimeToEnd, .explain = false}));
    if (checked.verdict == Verdict::kViolation) return FailCheck();
    if (const std::optional<std::string> lost = LostWakeUp(*at_alarm_, roles)) {
      Fail(FailureKind::kDeadlock,
           absl::StrCat(*lost, " (", alarm_->summary, ")"));
    } else {
      result_.GiveUp(alarm_->summary +
                     ", rightly: no other thread got to let them go on");
    }
    return absl::OkStatus();
  }

  // Checks the history again in the parent, where the target cannot have
  // corrupted the checker.
  absl::Status FailCheck() {
    Fail(FailureKind::kNonLinearizable, "");
    if (!job_.check.explain) return absl::OkStatus();
    absl::Status status = AddWitness(*result_.failure, job_.check);
    if (status.ok() || !IsItself(*job_.target->model)) return status;
    result_.failure.reset();
    result_.GiveUp(std::string(status.message()));
    return absl::OkStatus();
  }

  History Collect() const {
    History history = HistoryOf(*job_.target);
    log_.Collect(history);
    return history;
  }

  void Fail(FailureKind kind, const std::string& summary) {
    Failure failure{
        .kind = kind, .summary = summary, .history = HistoryOf(*job_.target)};
    failure.round = state_.round;
    failure.output = log_.output().Kept();
    failure.rounds_taken = state_.rounds_done + 1;
    if (variety_.varies()) NoteVariedRound(failure);
    if (job_.check.explain) {
      failure.plan = PlanOf(*failure.round);
      failure.history = at_alarm_ ? *std::move(at_alarm_) : Collect();
      if (kind != FailureKind::kNonLinearizable &&
          kind != FailureKind::kInvariant)
        AddStacks(failure);
    }
    result_.Fail(std::move(failure));
  }

  // Draws the round's operations again, because the log shows only those that
  // the child got as far as calling.
  std::optional<RoundPlan> PlanOf(uint64_t round) const {
    const uint64_t seed = SubSeed(job_.seed, round);
    const Scenario scenario = variety_.Round(round, seed);
    absl::StatusOr<Workload> workload = Workload::Make(scenario, *job_.target);
    if (!workload.ok()) return std::nullopt;
    workload->PlanWaits(seed);
    return workload->Plan(seed);
  }

  // A replay repeats only the failing round. So `rounds_taken` counts the
  // earlier rounds as the number of rounds of this size that their operations
  // would fill.
  void NoteVariedRound(Failure& failure) const {
    failure.scenario =
        variety_.Round(*failure.round, SubSeed(job_.seed, *failure.round));
    const Sizes& sizes = state_.round_sizes;
    const uint64_t size =
        std::max<uint64_t>(1, sizes.threads.most * sizes.round_operations.most);
    failure.rounds_taken = std::min(failure.rounds_taken,
                                    1 + state_.totals.worker_operations / size);
  }

  void AddStacks(Failure& failure) const {
    const History& history = failure.history;
    std::string& text = failure.stacks;
    for (int thread = 0; thread < log_.threads(); ++thread) {
      std::string doing;
      for (const Operation& op : history.operations()) {
        if (op.pending && op.thread == log_.Label(thread) &&
            log_.slot(thread).log_size > 0) {
          doing = absl::StrCat(", in ", DescribeCall(history, op), " (line ",
                               op.line, ")");
        }
      }
      const std::vector<Code> frames = TargetsFrames(log_.slot(thread).stack);
      const std::string stack = FormatStack(frames);
      if (!frames.empty())
        AddSourceLine(Locate(frames), "a thread was here", failure.lines);
      if (doing.empty() && stack.empty()) continue;
      if (!IsFreeForm(*job_.target)) {
        absl::StrAppend(&text, "  ", NameOf(thread), doing, "\n", stack);
      } else if (!stack.empty()) {
        absl::StrAppend(&text, "  ", thread == 0 ? "main" : "its own thread",
                        "\n", stack);
      }
    }
    for (const std::string& stack : started_stacks_)
      absl::StrAppend(&text, kStartedThreadHeading, stack);
  }

  void CountSites() {
    Experience gained = ExperienceOf(state_);
    result_.sites = std::move(gained.sites);
    result_.pairs = std::move(gained.pairs);
    for (const Target::Counter& counter : job_.target->counters) {
      uint64_t& count = result_.counters.emplace_back(counter.name, 0).second;
      for (const std::string& site : counter.sites) {
        if (result_.sites.contains(site)) count += result_.sites[site].reached;
      }
    }
  }

  const StressJob& job_;
  const Variety& variety_;
  const SharedLog& log_;
  RunState& state_;
  Child& child_;
  const LostThreads lost_;
  const Stopwatch stopwatch_;
  std::optional<Watchdog::Alarm> alarm_;
  double seconds_at_progress_ = 0;
  std::optional<History> at_alarm_;
  std::vector<std::string> started_stacks_;
  StressResult result_;
};

absl::StatusOr<StressResult> RunInChild(StressJob job) {
  // The check of an Itself target runs the target's code, so a long timeout
  // would hide a hang.
  if (IsItself(*job.target->model))
    job.check.timeout = std::min(job.check.timeout, job.scenario.hang_timeout);
  const Variety variety(job.scenario, *job.target);
  ASSIGN_OR_RETURN(const Workload largest,
                   Workload::Make(variety.largest(), *job.target));
  const size_t capacity = SharedLog::Capacity(largest);
  if (capacity > job.check.max_memory / kBytesPerOperation) {
    return Invalid("scenario ", Quoted(job.scenario.name), ": a round of ",
                   Count(capacity, "operation"),
                   " does not fit the memory limit; lower \"threads\", "
                   "\"keys\", \"prefill\" or "
                   "\"round_operations\"");
  }
  const SharedLog log(largest);
  LostThreads lost;
  ASSIGN_OR_RETURN(const std::unique_ptr<Child> child, Child::Start([&] {
                     RunRounds(job, variety, log);
                     return "";
                   }));
  ASSIGN_OR_RETURN(
      StressResult result,
      Supervisor(job, variety, log, *child, std::move(lost)).Run());
  if (!largest.why_not_stored().empty()) {
    result.Warn("new operations were drawn in place of the stored ones: " +
                largest.why_not_stored());
  }
  return result;
}

// Runs the key probe's operations as rounds, so that the failure has a history
// and stacks like any other. The failure is reported even if those rounds pass.
absl::StatusOr<StressResult> ReportProbeFault(StressJob job,
                                              const KeyProbe::Fault& fault) {
  RoundPlan plan{{}, {fault.operations}};
  job.scenario.vary.clear();
  job.scenario.threads = 1;
  job.scenario.stored_plan = [plan](const Target& /*target*/) { return plan; };
  job.max_rounds = fault.structures;
  ASSIGN_OR_RETURN(StressResult result, RunInChild(job));
  if (!result.failure) {
    result.Fail({.kind = FailureKind::kCrash,
                 .summary = fault.summary,
                 .history = HistoryOf(*job.target),
                 .round = job.first_round,
                 .rounds_taken = fault.structures,
                 .plan = plan});
  }
  result.failure->scenario = job.scenario;
  return result;
}

}  // namespace

double StressResult::OverlapShare() const {
  return static_cast<double>(totals.overlapped) /
         static_cast<double>(std::max<uint64_t>(1, totals.worker_operations));
}

std::vector<std::string> KnownSites(
    const Target& target, const std::map<std::string, SiteCounts>& reached) {
  std::vector<std::string> known = target.sites;
  for (const auto& [site, counts] : reached) known.push_back(site);
  return known;
}

size_t StressResult::UncontestedSites() const {
  return std::count_if(sites.begin(), sites.end(), [](const auto& site) {
    return site.second.contested == 0;
  });
}

absl::StatusOr<StressResult> RunStress(const StressJob& job) {
  RETURN_IF_ERROR(CheckTarget(*job.target));
  const int usual = Scenario().keys;
  if (!job.scenario.vary.contains(Scenario::Dimension::kKeys))
    return RunInChild(job);
  const KeyProbe probe = ProbeKeys(*job.target, usual, job.scenario.keys);
  if (probe.fault) return ReportProbeFault(job, *probe.fault);
  if (!probe.out_of_range) return RunInChild(job);
  StressJob narrow = job;
  narrow.scenario.keys = usual;
  ASSIGN_OR_RETURN(StressResult result, RunInChild(narrow));
  result.Warn(DescribeKeyLimit(*probe.out_of_range, usual));
  return result;
}

}  // namespace linstress

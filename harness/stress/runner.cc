#include "harness/stress/runner.h"

#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/lost_threads.h"
#include "harness/stress/crash.h"
#include "harness/stress/rounds.h"
#include "harness/stress/warnings.h"
#include "harness/stress/watchdog.h"
#include "harness/target/declaration.h"

namespace linstress {
namespace {

using Phase = Control::Phase;

constexpr absl::Duration kTimeToEnd = absl::Seconds(2);

// The log, the history, and the checker's copy of a partition.
constexpr size_t kBytesPerOperation = 4 * sizeof(Operation);

class Supervisor {
 public:
  Supervisor(const StressJob& job, const Board& board, Child& child,
             LostThreads lost)
      : job_(job),
        board_(board),
        control_(board.control()),
        child_(child),
        lost_(std::move(lost)) {}

  absl::StatusOr<StressResult> Run() {
    Watch();
    result_.totals = control_.totals;
    result_.totals.processor_seconds = child_.ProcessorSeconds();
    if (control_.phase == Phase::kFailed)
      return absl::UnavailableError(control_.message.Get());
    RETURN_IF_ERROR(Judge());
    result_.operations = result_.totals.operations;
    result_.seconds = stopwatch_.seconds();
    CountSites();
    result_.whole_rounds = control_.rounds_done;
    for (int thread = 0; thread < board_.workers(); ++thread)
      result_.site_use |= board_.slot(thread).site_use;
    result_.warnings = StressWarnings(job_, result_);
    lost_.Qualify(result_, alarm_ && alarm_->proved);
    return std::move(result_);
  }

 private:
  void Watch() {
    Watchdog watchdog(board_, child_.pid(), job_.scenario.hang_timeout);
    std::optional<Stopwatch> ending;
    while (!child_.WaitFor(Watchdog::kPeriod)) {
      // A crashed child can get stuck while it notes its stack.
      if (!ending && (Interrupted() || control_.phase == Phase::kCrashed))
        ending.emplace();
      if (ending || stopwatch_.Elapsed() >= job_.duration ||
          child_.ProcessorSeconds() >= job_.max_processor_seconds ||
          (job_.enough && job_.enough(control_.rounds_done))) {
        control_.stop = true;
      }
      if (ending && ending->Elapsed() > kTimeToEnd) child_.Kill();
      if ((alarm_ = watchdog.Look())) {
        if (alarm_->kind) RequestStacks(board_, child_.pid());
        child_.Kill();
      }
      if (job_.progress) job_.progress(control_.rounds_done);
    }
  }

  absl::Status Judge() {
    if (alarm_ && !alarm_->kind) {
      result_.GiveUp(alarm_->summary);
    } else if (alarm_) {
      Fail(*alarm_->kind, alarm_->summary);
    } else if (control_.phase == Phase::kViolation) {
      // Checked again here, where the target cannot have touched the checker.
      Fail(FailureKind::kNonLinearizable, "");
      if (job_.check.explain) return AddWitness(*result_.failure, job_.check);
    } else if (control_.phase == Phase::kCrashed) {
      const int thread = control_.crashed_thread;
      Fail(
          FailureKind::kCrash,
          absl::StrCat(control_.signal != 0 ? SignalName(control_.signal)
                                            : Printable(control_.message.Get()),
                       ", in ",
                       thread < 0 ? "a thread of the target's own"
                                  : board_.ThreadName(thread)));
    } else if (!child_.killed() &&
               (!child_.succeeded() || control_.phase != Phase::kDone)) {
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
      result_.GiveUp(absl::StrCat(
          Count(result_.totals.undecided_rounds, "round"), " not decided: ",
          control_.message.Get(), "; lower \"round_operations\""));
    }
    return absl::OkStatus();
  }

  void Fail(FailureKind kind, const std::string& summary) {
    Failure failure{.kind = kind,
                    .summary = summary,
                    .history = History(job_.target->model)};
    failure.round = control_.round;
    failure.rounds_taken = control_.rounds_done + 1;
    if (job_.check.explain) {
      board_.Collect(failure.history);
      if (kind != FailureKind::kNonLinearizable)
        failure.stacks = Stacks(failure.history);
    }
    result_.Fail(std::move(failure));
  }

  std::string Stacks(const History& history) const {
    std::string text;
    for (int thread = 0; thread < board_.threads(); ++thread) {
      std::string doing;
      for (const Operation& op : history.operations()) {
        if (op.pending && op.thread == thread) {
          doing = absl::StrCat(", in ", DescribeCall(history, op), " (line ",
                               op.line, ")");
        }
      }
      const std::string stack = FormatStack(board_.slot(thread));
      if (doing.empty() && stack.empty()) continue;
      absl::StrAppend(&text, "  ", board_.ThreadName(thread), doing, "\n",
                      stack);
    }
    return text;
  }

  void CountSites() {
    for (size_t i = 0; i < control_.site_count; ++i) {
      result_.sites[control_.sites[i].name.Get()] = control_.sites[i].counts;
    }
    for (const Target::Counter& counter : job_.target->counters) {
      uint64_t& count = result_.counters.emplace_back(counter.name, 0).second;
      for (const std::string& site : counter.sites) {
        if (result_.sites.contains(site)) count += result_.sites[site].reached;
      }
    }
  }

  const StressJob& job_;
  const Board& board_;
  Control& control_;
  Child& child_;
  const LostThreads lost_;
  const Stopwatch stopwatch_;
  std::optional<Watchdog::Alarm> alarm_;
  StressResult result_;
};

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

absl::StatusOr<StressResult> RunStress(const StressJob& job) {
  RETURN_IF_ERROR(CheckTarget(*job.target));
  ASSIGN_OR_RETURN(const Workload workload,
                   Workload::Make(job.scenario, *job.target));
  const size_t capacity = Board::Capacity(job.scenario.threads, workload);
  if (capacity > job.check.max_memory / kBytesPerOperation) {
    return Invalid("scenario ", Quoted(job.scenario.name), ": a round of ",
                   Count(capacity, "operation"),
                   " does not fit the memory limit; lower \"threads\", "
                   "\"keys\", \"prefill\" or "
                   "\"round_operations\"");
  }
  const Board board(job.scenario.threads, workload);
  LostThreads lost;
  ASSIGN_OR_RETURN(const std::unique_ptr<Child> child, Child::Start([&] {
                     RunRounds(job, workload, board);
                     return "";
                   }));
  return Supervisor(job, board, *child, std::move(lost)).Run();
}

}  // namespace linstress

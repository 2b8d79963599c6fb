#include "harness/verify/verifier.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/parts.h"
#include "harness/diagnose/confirm.h"
#include "harness/explore/advice.h"
#include "harness/explore/tally.h"
#include "harness/explore/unseen_calls.h"
#include "harness/failure/lost_threads.h"
#include "harness/failure/waits.h"
#include "harness/target/declaration.h"
#include "harness/target/lock_free.h"
#include "harness/trials/sandbox.h"
#include "harness/verify/estimate.h"
#include "harness/verify/sizes.h"
#include "harness/verify/walker.h"

namespace linstress {
namespace {

// The first pause of a size comes this soon, to guess at what remains.
constexpr absl::Duration kFirstPause = absl::Seconds(1);
constexpr absl::Duration kTimeForAGuess = absl::Milliseconds(30);
// With this many programs for each, a shard owns whole programs.
constexpr uint64_t kProgramsForAShard = 200;
constexpr size_t kDepthOfShards = 3;

PassTotals TotalsOf(const WalkCounts& counts) {
  return {.programs = counts.programs,
          .executions = counts.executions,
          .blocked = counts.blocked,
          .could_reuse_memory = counts.could_reuse_memory,
          .met_spurious_chance = counts.met_spurious_chance,
          .met_timeout = counts.met_timeout,
          .read_clock = counts.read_clock,
          .waiting_site = counts.waiting_site.Get()};
}

class Verifier {
 public:
  explicit Verifier(const VerifyJob& job)
      : job_(job),
        conditions_(ConditionsOf(job)),
        processes_(BodyKindOf(*job.target).needs_own_process()
                       ? 1
                       : std::min(job.processes > 0 ? job.processes
                                                    : AvailableProcessors(),
                                  WorkQueue::kMostProcesses)),
        state_(result_.state) {
    conditions_.checks_lock_free = false;
    state_ = job.state;
  }

  absl::StatusOr<VerifyResult> Run() {
    const LostThreads lost;
    const std::vector<ExploreShape> sizes = SizesToVerify(job_);
    while (IsGoing() &&
           state_.finished.size() < std::min(sizes.size(), job_.most_sizes))
      RETURN_IF_ERROR(VerifySize(sizes[state_.finished.size()]));
    lost.QualifyScheduled(result_);
    if (result_.failure && result_.failure->recording && job_.explain &&
        job_.advises) {
      RETURN_IF_ERROR(Advise(job_, state_.current.Sum().has_weak_orders,
                             *result_.failure->recording));
    }
    Conclude();
    result_.seconds = stopwatch_.seconds();
    return std::move(result_);
  }

 private:
  bool IsGoing() const {
    return result_.verdict == Verdict::kPass && !result_.cut_short;
  }

  void Conclude() {
    if (result_.verdict == Verdict::kPass && result_.cut_short &&
        (Interrupted() || HasGivenSize(job_) || state_.finished.empty())) {
      result_.GiveUp(
          absl::StrCat(Interrupted() ? "interrupted" : "reached its limit",
                       " before finishing: ", state_.current.programs));
    }
    DescribeCoverage(job_, result_);
    if (result_.verdict == Verdict::kPass && result_.programs == 0 &&
        job_.shards == 1) {
      result_.GiveUp(
          "the target's declarations allow no program in this space: " +
          result_.space);
    }
    if (result_.failure) {
      ExploreResult explored;
      explored.instrumented = state_.instrumented;
      explored.failure = std::move(result_.failure);
      WarnOfUnseenOrders(job_, explored);
      result_.failure = std::move(explored.failure);
      state_.warnings = std::move(explored.warnings);
    }
    for (const std::string& warning : state_.warnings) result_.Warn(warning);
  }

  absl::Status VerifySize(const ExploreShape& size) {
    Job sized = job_;
    sized.scenario.explore = size;
    absl::StatusOr<std::unique_ptr<BodySequence>> bodies =
        BodyKindOf(*job_.target)
            .Plan(sized, {ExploreStrategy::kExhaustive,
                          /*checks_invariants=*/false,
                          {},
                          /*prefers_fresh_values=*/true});
    // A size that has too many programs to number would not have finished.
    result_.cut_short = !bodies.ok() && !state_.finished.empty();
    if (result_.cut_short) return absl::OkStatus();
    RETURN_IF_ERROR(bodies.status());
    bodies_ = *std::move(bodies);
    state_.current.programs = bodies_->Describe();
    RETURN_IF_ERROR(MakePass());
    while (IsGoing() && !state_.is_reusing && !IsBuiltIn(*job_.target) &&
           (state_.current.fresh.could_reuse_memory || job_.shards > 1)) {
      state_.is_reusing = true;
      state_.next_body = 0;
      RETURN_IF_ERROR(MakePass());
    }
    if (!IsGoing()) return absl::OkStatus();
    if (const PassTotals sum = state_.current.Sum();
        sum.programs > 0 && sum.executions == 0 && job_.shards == 1) {
      result_.GiveUp("no execution came to its end: " +
                     state_.current.programs);
      return absl::OkStatus();
    }
    state_.finished.push_back(std::exchange(state_.current, {}));
    state_.is_reusing = false;
    state_.next_body = 0;
    if (job_.on_size) job_.on_size(state_.finished.back());
    return absl::OkStatus();
  }

  Walker::Task TaskOfPass() const {
    return {bodies_.get(),
            job_.memory,
            state_.current.wakes_loops,
            {.reuses_memory = state_.is_reusing,
             .fills_memory = !IsBuiltIn(*job_.target)},
            {job_.shard, job_.shards,
             bodies_->size() < kProgramsForAShard * job_.shards ? kDepthOfShards
                                                                : 0}};
  }

  absl::Status MakePass() {
    const Shared<Estimate> estimate;
    for (absl::Duration slice = std::min(kFirstPause, job_.between_pauses);;
         slice = job_.between_pauses) {
      RETURN_IF_ERROR(RunSlice(slice, estimate->executions()));
      if (!IsGoing() ||
          (state_.next_body >= bodies_->size() && state_.pieces.empty()))
        return absl::OkStatus();
      if (job_.on_pause) job_.on_pause(state_);
      result_.cut_short = stopwatch_.Elapsed() >= job_.duration;
      if (result_.cut_short) return absl::OkStatus();
      if (job_.on_progress) RETURN_IF_ERROR(Improve(estimate[0]));
    }
  }

  absl::Status Improve(Estimate& estimate) const {
    Sandbox sandbox(*job_.target, conditions_, stuck_after());
    const auto work = [&](Trials& trials, int /*child*/) {
      estimate.Improve(trials, TaskOfPass(), kTimeForAGuess);
      return std::nullopt;
    };
    return sandbox.Run({.work = work, .quiet = true}).status();
  }

  absl::Duration stuck_after() const { return 2 * job_.scenario.hang_timeout; }

  PassTotals& pass() {
    return state_.is_reusing ? state_.current.reusing : state_.current.fresh;
  }

  // The processes work until the pass is over, or for `length`.
  absl::Status RunSlice(absl::Duration length, std::optional<double> estimate) {
    const Stopwatch slice;
    const Shared<WorkQueue> queue;
    const Shared<WalkCounts> counts(processes_);
    queue->Fill(state_.next_body, bodies_->size(), state_.pieces);
    Sandbox sandbox(*job_.target, conditions_, stuck_after(), processes_);
    const auto work = [&](Trials& trials, int process) {
      return Walker(trials, TaskOfPass(), queue[0], counts[process], process)
          .Run();
    };
    const auto again = [&](int process) {
      return counts[process].has_more && !queue->paused();
    };
    const auto tick = [&] {
      // An earlier failure is worth waiting for, but only as long as there is.
      if ((slice.Elapsed() >= length && !queue->has_end()) ||
          stopwatch_.Elapsed() >= job_.duration)
        queue->Pause();
      if (!job_.on_progress) return;
      uint64_t executions = 0;
      for (int i = 0; i < processes_; ++i) executions += counts[i].executions;
      job_.on_progress({state_.current.programs, pass().executions + executions,
                        estimate,
                        static_cast<double>(executions) / slice.seconds()});
    };
    ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                     sandbox.Run({work, again, tick}));
    // The processes were killed, so the state stays as it was at the last
    // pause.
    result_.cut_short = Interrupted();
    if (result_.cut_short) return absl::OkStatus();
    state_.next_body = queue->next_body();
    state_.pieces = queue->pieces();
    for (int i = 0; i < processes_; ++i) {
      pass() += TotalsOf(counts[i]);
      pass().has_weak_orders |= sandbox.counts(i).weak_orders;
      tally_.Add(sandbox.counts(i), *bodies_);
      WarnOfWalk(counts[i]);
    }
    if (queue->has_end()) {
      const int ender = queue->ender();
      if (counts[ender].must_not_wake) {
        StartSizeWithoutWaking();
        return absl::OkStatus();
      }
      result_.end = queue->end();
      if (reports[ender].recorded)
        return Take(reports[ender].recorded->failure);
      result_.GiveUp(counts[ender].obstacle.Get());
      return absl::OkStatus();
    }
    for (Sandbox::Report& report : reports) {
      if (report.recorded) return Take(report.recorded->failure);
      if (!report.gave_up.empty()) result_.GiveUp(report.gave_up);
    }
    if (result_.verdict == Verdict::kPass) Qualify();
    return absl::OkStatus();
  }

  void StartSizeWithoutWaking() {
    state_.current = {.programs = state_.current.programs,
                      .wakes_loops = false};
    state_.is_reusing = false;
    state_.next_body = 0;
    state_.pieces.clear();
  }

  void Warn(const std::string& warning) {
    if (std::count(state_.warnings.begin(), state_.warnings.end(), warning) ==
        0)
      state_.warnings.push_back(warning);
  }

  void WarnOfWalk(const WalkCounts& counts) {
    if (const std::string kind = counts.excused.Get(); !kind.empty()) {
      Warn(absl::StrCat(
          "the target is right only because real time acts as a fence between "
          "two calls; C++ allows a failure (",
          kind,
          ") to a thread that makes one call just after another, with no fence "
          "between them"));
    }
    if (counts.has_first_use) {
      Warn(
          "the target does something only on first use, in a process or a "
          "thread; that was done before the search, and `explore` tries it");
    }
  }

  // Says what the executions so far did not see.
  void Qualify() {
    const Target& target = *job_.target;
    ExploreResult seen;
    seen.instrumented = state_.instrumented =
        HasInstrumentedCode() && !IsBuiltIn(target);
    tally_.Qualify(job_, seen);
    for (const std::string& warning : seen.warnings) Warn(warning);
    if (seen.verdict != Verdict::kPass) result_.GiveUp(seen.reason);
    if (const std::optional<std::string> why =
            tally_.blind_spots().UnseenSharing();
        why && seen.verdict == Verdict::kPass)
      result_.GiveUp(*why);
    if (const std::string names =
            NamesOfLockFree(target, [](uint16_t /*kind*/) { return true; });
        !names.empty())
      Warn("LockFree was not checked for " + names + "; `explore` checks it");
  }

  absl::Status Take(Failure& found) {
    state_.instrumented = HasInstrumentedCode() && !IsBuiltIn(*job_.target);
    if (!found.recording) {
      result_.Fail(std::move(found));
      return absl::OkStatus();
    }
    found.recording->conditions.edits = job_.edits;
    ASSIGN_OR_RETURN(
        std::optional<Failure> failure,
        Confirm(*found.recording, {&job_, nullptr, 0, job_.explain}));
    if (!failure) {
      result_.GiveUp(Interrupted()
                         ? "interrupted"
                         : absl::StrCat("a failure (", Name(found.kind),
                                        ") did not come back in a fresh "
                                        "process: ",
                                        kDoesNotRepeat));
    } else if (const std::optional<std::string> why =
                   WhyStallIsNoFailure(*failure, *job_.target)) {
      result_.GiveUp(*why);
    } else {
      result_.Fail(*std::move(failure));
    }
    return absl::OkStatus();
  }

  const VerifyJob& job_;
  Conditions conditions_;
  const int processes_;
  const Stopwatch stopwatch_;
  std::unique_ptr<BodySequence> bodies_;
  Tally tally_;
  VerifyResult result_;
  SearchState& state_;
};

// Returns a clause for each bound that the executions came to.
std::vector<std::string> BoundsOf(const PassTotals& totals) {
  std::vector<std::string> bounds;
  if (totals.met_spurious_chance)
    bounds.push_back("at most " +
                     Count(RareEvents::kMostSpurious, "spurious event"));
  if (totals.met_timeout) {
    bounds.push_back(absl::StrCat(
        "at most ", Count(RareEvents::kMostEarlyTimeouts, "timeout"),
        " while another thread could run"));
  }
  if (!totals.waiting_site.empty()) {
    bounds.push_back(absl::StrCat("loops that wait, as at ",
                                  totals.waiting_site,
                                  ", cut short once two rounds were alike"));
  }
  if (totals.could_reuse_memory)
    bounds.emplace_back("freed memory reused only by the thread that freed it");
  if (totals.read_clock)
    bounds.emplace_back("the clock's readings in one order with the timeouts");
  return bounds;
}

}  // namespace

void DescribeCoverage(const VerifyJob& job, VerifyResult& result) {
  const std::vector<SizeTotals>& finished = result.state.finished;
  const std::vector<ExploreShape> sizes = SizesToVerify(job);
  PassTotals totals;
  std::vector<std::string> largest;
  for (size_t i = 0; i < finished.size(); ++i) {
    totals += finished[i].Sum();
    bool is_largest = true;
    for (size_t later = i + 1; later < finished.size(); ++later)
      is_largest &= !IsWithin(sizes[i], sizes[later]);
    if (is_largest) largest.insert(largest.begin(), finished[i].programs);
  }
  if (IsBuiltIn(*job.target)) totals.could_reuse_memory = false;
  if (!finished.empty()) {
    const std::vector<std::string> bounds = BoundsOf(totals);
    result.space = absl::StrCat(
        "every execution ",
        job.memory == MemoryModel::kSc ? "that is sequentially consistent"
                                       : "that RC11 allows",
        " of ", absl::StrJoin(largest, "; and of "),
        bounds.empty() ? "" : "; with ", absl::StrJoin(bounds, "; and "));
  }
  if (result.verdict != Verdict::kPass) totals += result.state.current.Sum();
  result.programs = totals.programs;
  result.executions = totals.executions;
  result.blocked = totals.blocked;
}

absl::StatusOr<VerifyResult> RunVerify(const VerifyJob& job) {
  RETURN_IF_ERROR(CheckTarget(*job.target));
  if (job.target->has_background && IsBuiltIn(*job.target) &&
      job.scenario.maintenance == Scenario::Maintenance::kBalance) {
    return Invalid(
        "maintenance balance goes by hints that the scheduler does not see, so "
        "it cannot be verified; chaos makes every move that it would");
  }
  return Verifier(job).Run();
}

}  // namespace linstress

#include "harness/verify/verifier.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "harness/bodies/operations/parts.h"
#include "harness/diagnose/confirm.h"
#include "harness/explore/advice.h"
#include "harness/explore/unseen_calls.h"
#include "harness/failure/lost_threads.h"
#include "harness/failure/waits.h"
#include "harness/platform/fiber.h"
#include "harness/target/declaration.h"
#include "harness/trials/sandbox.h"
#include "harness/verify/caveats.h"
#include "harness/verify/estimate.h"
#include "harness/verify/sizes.h"
#include "harness/verify/space.h"
#include "harness/verify/walker.h"

namespace linstress {
namespace {

// The first pause of a size comes this soon, to guess at what remains.
constexpr absl::Duration kFirstPause = absl::Seconds(1);
constexpr absl::Duration kTimeForAGuess = absl::Milliseconds(30);
// With this many programs for each, a shard owns whole programs.
constexpr uint64_t kProgramsForAShard = 200;
constexpr size_t kDepthOfShards = 6;
constexpr uint64_t kSchedulesPastBounds = 20'000;
constexpr absl::Duration kTimePastBounds = absl::Seconds(5);

PassTotals TotalsOf(const WalkCounts& counts) {
  return {.programs = counts.programs,
          .executions = counts.executions,
          .blocked = counts.blocked,
          .operations = counts.operations,
          .met = counts.met,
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
    if (job.isolates && !state_.isolates && CanIsolate()) Isolate();
    UpdateConditions();
  }

  absl::StatusOr<VerifyResult> Run() {
    const LostThreads lost;
    const std::vector<ExploreShape> sizes = SizesToVerify(job_);
    while (IsGoing() && state_.finished.size() < sizes.size()) {
      must_start_again_ = false;
      RETURN_IF_ERROR(VerifySize(sizes[state_.finished.size()]));
    }
    RETURN_IF_ERROR(LookPastBounds());
    lost.QualifyScheduled(result_);
    if (result_.failure && result_.failure->recording && job_.explain &&
        job_.advises) {
      RETURN_IF_ERROR(Advise(job_, state_.current.Sum().met.weak_orders,
                             *result_.failure->recording));
    }
    Conclude();
    result_.seconds = stopwatch_.seconds();
    return std::move(result_);
  }

 private:
  bool IsGoing() const {
    return result_.verdict == Verdict::kPass && !result_.cut_short &&
           !has_no_larger_size_;
  }

  bool IsInSize() const { return IsGoing() && !must_start_again_; }

  // A forked child has none of its parent's real threads.
  bool CanIsolate() const {
    Fiber::ChooseKind();
    return !state_.isolates && !Fiber::AreRealThreads() &&
           !BodyKindOf(*job_.target).needs_own_process();
  }

  void Isolate() {
    state_ = {};
    caveats_ = {};
    state_.isolates = true;
    UpdateConditions();
  }

  // A function that has a process to itself can make its statics there.
  void UpdateConditions() {
    conditions_.isolates = state_.isolates;
    conditions_.warms_up =
        !state_.isolates || !BodyKindOf(*job_.target).is_free_form();
  }

  // What was finished may have rested on executions that did not repeat either.
  void HandleDifference(const std::string& why) {
    if (CanIsolate()) {
      Isolate();
      if (job_.on_isolating) job_.on_isolating();
    } else if (!std::exchange(has_tried_again_, true)) {
      // A library's locked instructions become steps only once it is called.
      StartSize(state_.wakes_loops);
    } else {
      return result_.GiveUp(why);
    }
    must_start_again_ = true;
    if (job_.on_pause) job_.on_pause(state_);
  }

  // What was seen while a loop was probed may be no fair execution, so sampling
  // has to confirm it.
  absl::Status LookPastBounds() {
    PassTotals totals = Sum(state_.finished);
    totals += state_.current.Sum();
    if (!totals.met.failure_past_a_bound || result_.failure || Interrupted())
      return absl::OkStatus();
    ExploreJob sampled = job_;
    sampled.seed = 0;
    sampled.max_schedules = kSchedulesPastBounds;
    sampled.duration = std::min(kTimePastBounds, job_.duration);
    sampled.advises = false;
    ASSIGN_OR_RETURN(ExploreResult found, RunExplore(sampled));
    if (found.failure) result_.Fail(*std::move(found.failure));
    return absl::OkStatus();
  }

  void Conclude() {
    if (result_.verdict == Verdict::kPass && result_.cut_short &&
        (Interrupted() || HasGivenSize(job_) || state_.finished.empty())) {
      result_.GiveUp(
          absl::StrCat(Interrupted() ? "interrupted" : "reached its limit",
                       " before finishing: ", state_.current.programs));
    }
    if (const std::optional<std::string> why =
            WhyNothingIsVerified(state_.finished);
        why && result_.verdict == Verdict::kPass && job_.shards == 1)
      result_.GiveUp(*why);
    result_.space = DescribeSpace(state_.finished, job_.memory);
    result_.totals = Sum(state_.finished);
    if (result_.verdict != Verdict::kPass)
      result_.totals += state_.current.Sum();
    result_.operations = result_.totals.operations;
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
    if (!bodies.ok() && !state_.finished.empty()) {
      has_no_larger_size_ = true;
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(bodies.status());
    bodies_ = *std::move(bodies);
    state_.current.programs = bodies_->Describe();
    state_.current.size = SizeOf(size);
    // Shards that share a program must walk the same tree, and one of them
    // could find that it must not wake loops.
    if (job_.shards > 1 && DepthOfShards() > 0) state_.wakes_loops = false;
    RETURN_IF_ERROR(MakePass());
    if (IsInSize() && !state_.is_reusing && !IsBuiltIn(*job_.target) &&
        (state_.current.fresh.met.could_reuse_memory || job_.shards > 1)) {
      state_.is_reusing = true;
      state_.next_body = 0;
      RETURN_IF_ERROR(MakePass());
    }
    if (!IsInSize()) return absl::OkStatus();
    state_.finished.push_back(state_.current);
    StartSize(/*wakes_loops=*/true);
    if (job_.on_size) job_.on_size(state_.finished.back());
    if (job_.on_pause) job_.on_pause(state_);
    return absl::OkStatus();
  }

  void StartSize(bool wakes_loops) {
    state_.current = {};
    state_.wakes_loops = wakes_loops;
    state_.is_reusing = false;
    state_.next_body = 0;
    state_.pieces.clear();
  }

  size_t DepthOfShards() const {
    return bodies_->size() < kProgramsForAShard * job_.shards ? kDepthOfShards
                                                              : 0;
  }

  Walker::Task TaskOfPass() const {
    return {bodies_.get(),
            job_.memory,
            state_.wakes_loops,
            state_.isolates,
            {.reuses_memory = state_.is_reusing,
             .fills_memory = !IsBuiltIn(*job_.target)},
            {job_.shard, job_.shards, DepthOfShards()}};
  }

  absl::Status MakePass() {
    const Shared<Estimate> estimate;
    for (absl::Duration slice = std::min(kFirstPause, job_.between_pauses);;
         slice = job_.between_pauses) {
      RETURN_IF_ERROR(RunSlice(slice, estimate->executions()));
      if (!IsInSize() ||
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
      pass().met.weak_orders |= sandbox.counts(i).weak_orders;
      // A built-in target never gets its memory back.
      if (IsBuiltIn(*job_.target))
        pass().met.could_reuse_memory = pass().met.freed_among_threads = false;
      caveats_.Add(sandbox.counts(i), counts[i], *bodies_);
    }
    if (queue->has_end()) {
      result_.end = queue->end();
      return TakeEnd(counts[queue->ender()], reports[queue->ender()]);
    }
    for (Sandbox::Report& report : reports) {
      if (report.recorded) return Take(report.recorded->failure);
      if (!report.gave_up.empty()) result_.GiveUp(report.gave_up);
    }
    if (result_.verdict == Verdict::kPass) Qualify();
    return absl::OkStatus();
  }

  absl::Status TakeEnd(const WalkCounts& counts, Sandbox::Report& report) {
    if (report.recorded) return Take(report.recorded->failure);
    if (counts.end == Visit::Kind::kMustNotWake && state_.wakes_loops) {
      StartSize(/*wakes_loops=*/false);
      must_start_again_ = true;
    } else if (counts.end == Visit::Kind::kDiffered) {
      HandleDifference(counts.obstacle.Get());
    } else {
      const std::string why = counts.obstacle.Get();
      result_.GiveUp(!why.empty() ? why
                     : !report.gave_up.empty()
                         ? report.gave_up
                         : "the search cannot follow a wait for a word whose "
                           "stores may go in several orders");
    }
    return absl::OkStatus();
  }

  void Qualify() {
    state_.instrumented = IsInstrumented(*job_.target);
    const Result seen = caveats_.Judge(job_, state_.isolates);
    for (const std::string& warning : seen.warnings) {
      if (!absl::c_linear_search(state_.warnings, warning))
        state_.warnings.push_back(warning);
    }
    if (seen.verdict != Verdict::kPass) result_.GiveUp(seen.reason);
  }

  absl::Status Take(Failure& found) {
    state_.instrumented = IsInstrumented(*job_.target);
    if (!found.recording) {
      result_.Fail(std::move(found));
      return absl::OkStatus();
    }
    found.recording->conditions.edits = job_.edits;
    ASSIGN_OR_RETURN(
        std::optional<Failure> failure,
        Confirm(*found.recording, {&job_, nullptr, 0, job_.explain}));
    if (!failure && Interrupted()) {
      result_.cut_short = true;
    } else if (!failure) {
      HandleDifference(absl::StrCat("a failure (", Name(found.kind),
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
  bool has_tried_again_ = false;
  bool must_start_again_ = false;
  bool has_no_larger_size_ = false;
  Caveats caveats_;
  VerifyResult result_;
  SearchState& state_;
};

}  // namespace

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

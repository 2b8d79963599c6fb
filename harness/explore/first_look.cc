#include "harness/explore/first_look.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/bodies/free_form/output.h"
#include "harness/failure/lost_threads.h"
#include "harness/trials/sandbox.h"

namespace linstress {
namespace {

// Returns whether the test itself found something wrong, and no detector did.
bool IsOwnComplaint(const Finding& finding) {
  return finding.summary.starts_with("assertion failed") ||
         finding.summary.starts_with("exit status") ||
         finding.summary.starts_with("an exception") ||
         finding.summary.starts_with("SIGABRT");
}

bool PassesUnscheduled(const ExploreJob& job) {
  const absl::StatusOr<std::unique_ptr<Child>> child = Child::Start([&] {
    TestOutput output;
    output.Discard();
    job.target->test->body();
    return "";
  });
  return child.ok() && (*child)->WaitFor(job.scenario.hang_timeout) &&
         (*child)->exited_cleanly();
}

}  // namespace

absl::StatusOr<FirstLook> TakeFirstLook(const ExploreJob& job) {
  // It may overrun a short duration by far, so as to give a verdict at all.
  constexpr absl::Duration kLeastPatience = absl::Minutes(1);
  struct Look {
    bool sequential;
    bool instrumented;
    // A whole program fails whatever new memory holds, with no thread started.
    bool fails_alone;
  };
  const Stopwatch stopwatch;
  const LostThreads lost;
  const Shared<Look> look;
  const auto work = [&](Trials& trials,
                        int /*child*/) -> std::optional<Recorded> {
    const Execution& execution = trials.execution();
    if (execution.threads_spawned() > 0 || trials.WarmUpFailure())
      return std::nullopt;
    trials.SetBody(*BodyKindOf(*job.target).Parse({}, *job.target));
    const std::optional<Finding> finding =
        trials.Replay({.choices = {}, .setting = {.fills_memory = true}});
    *look.get() = {!finding && !trials.refused() &&
                       execution.threads_spawned() == 0 &&
                       execution.summary().moves == 0,
                   trials.instrumented(), false};
    if (!finding) return std::nullopt;
    Recorded failed = trials.Outline(finding);
    look->fails_alone = InvocationOf(*job.target) != nullptr &&
                        execution.threads_spawned() == 0 &&
                        execution.summary().moves == 0 &&
                        !execution.summary().drew_entropy &&
                        IsOwnComplaint(*finding) && trials.Replay({});
    return failed;
  };
  Sandbox sandbox(*job.target, ConditionsOf(job),
                  2 * job.scenario.hang_timeout);
  ASSIGN_OR_RETURN(
      std::vector<Sandbox::Report> reports,
      sandbox.Run({.work = work,
                   .quiet = true,
                   .limit = std::max(job.duration, kLeastPatience)}));
  ExploreResult result;
  result.instrumented = look->instrumented;
  result.seconds = stopwatch.seconds();
  // What stopped this execution would stop a search, after the same wait.
  if (!reports[0].gave_up.empty()) {
    result.GiveUp(reports[0].gave_up);
    return FirstLook{std::move(result), stopwatch.Elapsed()};
  }
  if (look->fails_alone && PassesUnscheduled(job)) {
    result.GiveUp(
        "the test starts no thread, and fails under the scheduler but passes "
        "by itself; it may compare "
        "the virtual clock, or a thread's id, with what the kernel says");
    return FirstLook{std::move(result), stopwatch.Elapsed()};
  }
  if (!look->sequential)
    return FirstLook{std::nullopt, stopwatch.Elapsed(),
                     std::move(reports[0].recorded)};
  result.schedules = result.programs = 1;
  result.coverage.emplace();
  result.sequential = true;
  const TrialCounts& counts = sandbox.counts(0);
  result.forked = counts.bodies.forked;
  result.Warn(
      result.forked
          ? "the test started no thread, so it ran only once; it forked, "
            "and what ran in the new process was not explored"
          : "the test started no thread, so it ran only once");
  if (counts.bodies.skipped) result.Warn("GoogleTest skipped a test");
  if (counts.leak.found()) result.Warn(counts.leak.Sentence());
  lost.QualifyScheduled(result);
  return FirstLook{std::move(result), stopwatch.Elapsed()};
}

}  // namespace linstress

#include "harness/explore/first_look.h"

#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/failure/lost_threads.h"
#include "harness/trials/sandbox.h"

namespace linstress {

absl::StatusOr<std::optional<ExploreResult>> ResultIfSequential(
    const ExploreJob& job) {
  struct Look {
    bool sequential;
    bool instrumented;
  };
  const Stopwatch stopwatch;
  const LostThreads lost;
  const Shared<Look> look;
  const auto work = [&](Trials& trials, int /*child*/) {
    const Execution& execution = trials.execution();
    if (execution.threads_spawned() > 0 || trials.WarmUpFailure())
      return std::nullopt;
    trials.SetBody(*BodyKindOf(*job.target).Parse({}, *job.target));
    const bool passed =
        !trials.Replay({.choices = {}, .setting = {.fills_memory = true}});
    *look.get() = {passed && !trials.refused() &&
                       execution.threads_spawned() == 0 &&
                       execution.summary().moves == 0,
                   trials.instrumented()};
    return std::nullopt;
  };
  Sandbox sandbox(*job.target, ConditionsOf(job),
                  2 * job.scenario.hang_timeout);
  ASSIGN_OR_RETURN(const std::vector<Sandbox::Report> reports,
                   sandbox.Run({.work = work, .quiet = true}));
  ExploreResult result;
  result.instrumented = look->instrumented;
  result.seconds = stopwatch.seconds();
  // What stopped this execution would stop a search, after the same wait.
  if (!reports[0].gave_up.empty()) {
    result.GiveUp(reports[0].gave_up);
    return result;
  }
  if (!look->sequential) return std::nullopt;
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
  if (counts.leak.found()) result.Warn(counts.leak.Sentence());
  lost.QualifyScheduled(result);
  return result;
}

}  // namespace linstress

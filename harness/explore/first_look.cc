#include "harness/explore/first_look.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/failure/lost_threads.h"
#include "harness/trials/sandbox.h"

namespace linstress {

absl::StatusOr<FirstLook> TakeFirstLook(const ExploreJob& job) {
  // It may overrun a short duration by far, so as to give a verdict at all.
  constexpr absl::Duration kLeastPatience = absl::Minutes(1);
  struct Look {
    bool sequential;
    bool instrumented;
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
                   trials.instrumented()};
    return finding ? std::optional(trials.Outline(finding)) : std::nullopt;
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
  if (counts.leak.found()) result.Warn(counts.leak.Sentence());
  lost.QualifyScheduled(result);
  return FirstLook{std::move(result), stopwatch.Elapsed()};
}

}  // namespace linstress

#include "harness/explore/whole_lives.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/strategies/sampling.h"
#include "harness/trials/sandbox.h"

namespace linstress {
namespace {

constexpr uint64_t kFewestLives = 4;
constexpr uint64_t kMostLives = 256;
constexpr uint64_t kSchedulesToALife = 100;
constexpr uint64_t kSchedulesAfterWarmUp = 400;

// It samples one schedule. Nothing is known yet of what is shared, so it may
// switch anywhere.
class FirstSchedule final : public Strategy {
 public:
  FirstSchedule(uint64_t seed, const AllowedSettings& allowed)
      : sampling_({.strategy = seed % 2 == 0 ? ExploreStrategy::kPos
                                             : ExploreStrategy::kRandom,
                   .seed = seed,
                   .count = 1},
                  allowed) {}

  std::optional<ExecutionPlan> Next(const ExecutionSummary& last) override {
    std::optional<ExecutionPlan> plan = sampling_.Next(last);
    if (plan) plan->skips_private_accesses = false;
    return plan;
  }
  int Pick(const Offer& offer) override { return sampling_.Pick(offer); }
  uint32_t Choose(Choice::Kind kind, uint32_t count) override {
    return sampling_.Choose(kind, count);
  }

 private:
  SamplingStrategy sampling_;
};

// Returns the same kind of failure from the same body after a warm-up, if it
// finds one.
absl::StatusOr<std::optional<Recorded>> AfterWarmUp(
    const ExploreJob& job, const Conditions& conditions, const Body& body,
    const Recording& found, const WholeLifeOptions& options) {
  const auto work = [&](Trials& trials,
                        int /*child*/) -> std::optional<Recorded> {
    options.prepare(trials);
    trials.SetBody(body);
    std::optional<Finding> finding = trials.Replay(found.schedule);
    SamplingStrategy sampling({.count = kSchedulesAfterWarmUp},
                              trials.allowed_settings());
    if (!finding) finding = trials.Run(sampling);
    if (!finding || finding->kind != found.kind) return std::nullopt;
    return trials.Outline(finding);
  };
  Sandbox sandbox(*job.target, conditions, 2 * job.scenario.hang_timeout);
  ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                   sandbox.Run({.work = work, .quiet = true}));
  return std::move(reports[0].recorded);
}

}  // namespace

absl::StatusOr<WholeLives> RunWholeLives(const ExploreJob& job,
                                         const Conditions& conditions,
                                         const BodySequence& bodies,
                                         const WholeLifeOptions& options) {
  const Stopwatch stopwatch;
  const uint64_t count = options.has_first_use
                             ? std::clamp(job.max_schedules / kSchedulesToALife,
                                          kFewestLives, kMostLives)
                             : kFewestLives;
  const int processes = std::min<int>(options.processes, kFewestLives);
  Conditions first = conditions;
  first.warms_up = first.lists_edit_sites = false;
  first.whole_life = true;
  Sandbox sandbox(*job.target, first, 2 * job.scenario.hang_timeout, processes);

  WholeLives lives;
  // They go in rounds, so that the first failure is the same however many
  // processes there are.
  for (uint64_t start = 0;
       start < count &&
       (start < kFewestLives || stopwatch.Elapsed() < options.duration);
       start += processes) {
    const auto work = [&](Trials& trials,
                          int child) -> std::optional<Recorded> {
      if (start + child >= count) return std::nullopt;
      options.prepare(trials);
      trials.SetBody(bodies.DrawForFirstUse(start + child));
      FirstSchedule strategy(SubSeed(job.seed, start + child),
                             trials.allowed_settings());
      const std::optional<Finding> finding = trials.Run(strategy);
      if (!finding) return std::nullopt;
      return trials.Outline(finding);
    };
    ASSIGN_OR_RETURN(std::vector<Sandbox::Report> reports,
                     sandbox.Run({.work = work, .quiet = true}));
    for (int child = 0; child < processes; ++child) {
      ++lives.count;
      lives.blind_spots |= sandbox.counts(child).blind_spots;
      lives.gave_up = reports[child].gave_up;
      lives.recorded = std::move(reports[child].recorded);
      if (lives.recorded && lives.recorded->failure.recording) {
        ASSIGN_OR_RETURN(
            std::optional<Recorded> ordinary,
            AfterWarmUp(job, conditions, bodies.DrawForFirstUse(start + child),
                        *lives.recorded->failure.recording, options));
        if (ordinary) lives.recorded = std::move(ordinary);
      }
      if (lives.recorded || !lives.gave_up.empty()) return lives;
    }
  }
  return lives;
}

}  // namespace linstress

#include "harness/diagnose/confirm.h"

#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/diagnose/shrink.h"
#include "harness/strategies/replay.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

// Each is the schedule once, and a program's share of others.
constexpr uint64_t kRetries = 64;

using MaybeRecorded = std::optional<Trials::Recorded>;

// The last `count` executions of the preludes.
Recording WithLast(Recording recording, size_t count) {
  std::vector<Prelude>& preludes = recording.preludes;
  auto first = preludes.end();
  while (first != preludes.begin() && count > 0) {
    std::vector<Schedule>& schedules = (--first)->schedules;
    if (schedules.size() > count)
      schedules.erase(schedules.begin(),
                      schedules.end() - static_cast<ptrdiff_t>(count));
    count -= schedules.size();
  }
  preludes.erase(preludes.begin(), first);
  return recording;
}

class Confirmer {
 public:
  Confirmer(const Recording& found, const Confirmation& confirmation)
      : found_(found),
        job_(confirmation),
        wanted_{found.kind, "", found.claim} {}

  absl::StatusOr<std::optional<Failure>> Run() {
    std::vector<Recording> candidates = {found_};
    if (MaybeRecorded shrunk =
            !job_.shrinks ? std::nullopt : Apart([&](Trials& trials) {
              return ShrinkIn(trials);
            }))
      candidates.insert(candidates.begin(),
                        *std::move(shrunk->failure.recording));
    std::optional<Failure> failure;
    for (const Recording& candidate : candidates) {
      if (!failure) failure = Traced(candidate);
    }
    for (const Recording& candidate : candidates) {
      if (!failure)
        failure = AfterPreludes(
            [&](Trials& trials) { return Retry(trials, candidate); });
    }
    if (!failure && job_.search_again)
      failure = AfterPreludes(job_.search_again);
    RETURN_IF_ERROR(status_);
    return failure;
  }

 private:
  using Work = std::function<MaybeRecorded(Trials&)>;

  // In a fresh process. Nothing unless it ends in the failure that is wanted.
  MaybeRecorded Apart(const Work& work) {
    if (Interrupted()) return std::nullopt;
    Sandbox sandbox(*job_.target, job_.conditions, job_.stuck_after);
    absl::StatusOr<std::vector<Sandbox::Report>> reports = sandbox.Run(
        {.work = [&](Trials& trials, int /*child*/) { return work(trials); },
         .quiet = true});
    status_.Update(reports.status());
    if (!reports.ok()) return std::nullopt;
    MaybeRecorded& recorded = (*reports)[0].recorded;
    const bool same = recorded && recorded->failed &&
                      recorded->failure.recording &&
                      recorded->failure.recording->kind == wanted_.kind &&
                      recorded->failure.recording->claim == wanted_.claim;
    return same ? std::move(recorded) : std::nullopt;
  }

  void SelectClaim(Trials& trials) const {
    trials.SelectClaims(
        [&](const std::string& claim) { return claim == wanted_.claim; });
  }

  MaybeRecorded ShrinkIn(Trials& trials) const {
    const absl::StatusOr<Program> program =
        ParseProgram(found_.program, *job_.target);
    if (!program.ok()) return std::nullopt;
    SelectClaim(trials);
    const Counterexample shrunk =
        Shrink(trials, *job_.workload, wanted_, {*program, found_.schedule});
    Trials::Recorded recorded{true, {}};
    Recording& recording = recorded.failure.recording.emplace(found_);
    recording.program = ToText(shrunk.program, *job_.target);
    recording.schedule = shrunk.schedule;
    recording.sites.resize(shrunk.schedule.steps.size());
    recording.conditions = job_.conditions;
    return recorded;
  }

  // What drifts from one execution to the next, as an epoch does, comes round
  // again.
  MaybeRecorded Retry(Trials& trials, const Recording& candidate) const {
    const Program program =
        ParseProgram(candidate.program, *job_.target).value_or(Program());
    SelectClaim(trials);
    trials.Remember();
    trials.SetProgram(program);
    std::optional<Finding> finding;
    const auto fails = [&](Strategy& strategy) {
      strategy.setting = candidate.schedule.setting;
      return (finding = trials.Run(strategy)).has_value();
    };
    for (uint64_t i = 0; i < kRetries && !finding; ++i) {
      ReplayStrategy replay(candidate.schedule);
      if (!fails(replay) && i >= kRetries / 2)
        Sample(trials, {ExploreStrategy::kMixed, 3, i}, fails);
    }
    if (!finding) return std::nullopt;
    Trials::Recorded recorded{true, {}};
    recorded.failure.recording = trials.Outline(*finding);
    return recorded;
  }

  std::optional<Failure> AfterPreludes(const Work& work) {
    const MaybeRecorded whole = Apart(work);
    if (!whole) return std::nullopt;
    const Recording& recording = *whole->failure.recording;
    size_t executions = 0;
    for (const Prelude& prelude : recording.preludes)
      executions += prelude.schedules.size();
    for (size_t count = 0; count < executions; count = 4 * count + 1) {
      const Recording shorter = WithLast(recording, count);
      if (Apart([&](Trials& trials) {
            return trials.Follow(shorter, /*trace=*/false);
          }))
        return Traced(shorter);
    }
    return Traced(recording);
  }

  std::optional<Failure> Traced(const Recording& recording) {
    const auto follow = [&](Trials& trials) {
      return trials.Follow(recording);
    };
    MaybeRecorded first = Apart(follow);
    for (int i = 0; first && i < job_.repeats; ++i) {
      const MaybeRecorded again = Apart(follow);
      if (!again ||
          again->failure.recording->table != first->failure.recording->table)
        return std::nullopt;
    }
    return first ? std::optional(std::move(first->failure)) : std::nullopt;
  }

  const Recording& found_;
  const Confirmation& job_;
  const Finding wanted_;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<std::optional<Failure>> Confirm(
    const Recording& found, const Confirmation& confirmation) {
  return Confirmer(found, confirmation).Run();
}

}  // namespace linstress

#include "harness/diagnose/confirm.h"

#include <utility>
#include <vector>

#include "checker/util/status.h"
#include "harness/diagnose/shrink.h"
#include "harness/diagnose/trace.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

// Each retry follows the schedule once, and the later ones sample others too.
constexpr uint64_t kRetries = 64;

using MaybeRecorded = std::optional<Recorded>;

// Keeps only the last `count` executions of the preludes.
Recording WithLast(Recording recording, size_t count) {
  std::vector<Prelude>& preludes = recording.preludes;
  auto first = preludes.end();
  while (first != preludes.begin() && count > 0) {
    std::vector<ChoiceLog>& schedules = (--first)->schedules;
    if (schedules.size() > count)
      schedules.erase(schedules.begin(),
                      schedules.end() - static_cast<ptrdiff_t>(count));
    count -= schedules.size();
  }
  preludes.erase(preludes.begin(), first);
  return recording;
}

Recording WithZeroedMemory(Recording recording) {
  recording.schedule.setting.fills_memory = false;
  for (Prelude& prelude : recording.preludes) {
    for (ChoiceLog& log : prelude.schedules) log.setting.fills_memory = false;
  }
  return recording;
}

class Confirmer {
 public:
  Confirmer(const Recording& found, const Confirmation& confirmation)
      : found_(found),
        confirmation_(confirmation),
        job_(*confirmation.job),
        wanted_{found.kind, "", found.claim} {}

  absl::StatusOr<std::optional<Failure>> Run() {
    std::vector<Recording> candidates = {found_};
    // A warm-up comes with those before it, which it seldom needs.
    if (!found_.preludes.empty())
      candidates.insert(candidates.begin(), WithLast(found_, 0));
    // A process has only one first execution, so that cannot be shrunk in one.
    if (confirmation_.shrinks && !found_.tears_down &&
        !found_.conditions.whole_life) {
      if (MaybeRecorded shrunk =
              Apart([&](Trials& trials) { return ShrinkIn(trials); }))
        candidates.insert(candidates.begin(),
                          *std::move(shrunk->failure.recording));
    }
    std::optional<Failure> failure;
    for (const Recording& candidate : candidates) {
      if (!failure) failure = Traced(candidate);
    }
    for (const Recording& candidate : candidates) {
      if (!failure && !found_.tears_down)
        failure = AfterPreludes(
            [&](Trials& trials) { return Retry(trials, candidate); });
    }
    if (!failure && confirmation_.search_again)
      failure = AfterPreludes(confirmation_.search_again);
    RETURN_IF_ERROR(status_);
    return failure;
  }

 private:
  using Work = std::function<MaybeRecorded(Trials&)>;

  // Works in a fresh process, and returns nothing unless that ends in the
  // failure that is wanted.
  MaybeRecorded Apart(const Work& work) {
    if (Interrupted()) return std::nullopt;
    Sandbox sandbox(*job_.target, found_.conditions,
                    2 * job_.scenario.hang_timeout);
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

  // Returns the body of a recording, and checks only the claim that was false.
  Body Prepare(Trials& trials, const Recording& recording) const {
    trials.runner().SelectClaims(
        [&](const std::string& claim) { return claim == wanted_.claim; });
    return BodyKindOf(*job_.target)
        .Parse(recording.program, *job_.target)
        .value_or(nullptr);
  }

  MaybeRecorded ShrinkIn(Trials& trials) const {
    const Body body = Prepare(trials, found_);
    if (body == nullptr) return std::nullopt;
    const Counterexample shrunk =
        Shrink(trials, job_.scenario, wanted_, {body, found_.schedule});
    Recorded recorded{true, {}};
    Recording& recording =
        recorded.failure.recording.emplace(WithLast(found_, 0));
    recording.program = shrunk.body->Store();
    recording.schedule = shrunk.log;
    recording.sites.resize(shrunk.log.Steps().size());
    return recorded;
  }

  // A static such as an epoch counter moves on with each execution, and may
  // come round to what the failure needs.
  MaybeRecorded Retry(Trials& trials, const Recording& candidate) const {
    Body body = Prepare(trials, candidate);
    if (body == nullptr) return std::nullopt;
    trials.Remember();
    trials.SetBody(body);
    for (uint64_t i = 0; i < kRetries; ++i) {
      std::optional<Finding> finding = trials.Replay(candidate.schedule);
      SamplingStrategy others({.seed = i},
                              {.only = candidate.schedule.setting});
      if (!finding && i >= kRetries / 2) finding = trials.Run(others);
      if (trials.abandoned_a_failure()) break;
      if (finding) return trials.Outline(finding);
    }
    return std::nullopt;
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
      if (Apart([&](Trials& trials) { return trials.Follow(shorter); }))
        return Traced(shorter);
    }
    return Traced(recording);
  }

  std::optional<Failure> Traced(const Recording& recording) {
    // The summary blames memory that is not zero, so that must be needed.
    if (recording.FillsMemory()) {
      if (std::optional<Failure> failure = Traced(WithZeroedMemory(recording)))
        return failure;
    }
    const auto follow = [&](Trials& trials) {
      return Trace(trials, recording);
    };
    MaybeRecorded first = Apart(follow);
    for (int i = 0; first && i < confirmation_.repeats; ++i) {
      const MaybeRecorded again = Apart(follow);
      if (!again ||
          again->failure.recording->table != first->failure.recording->table)
        return std::nullopt;
    }
    return first ? std::optional(std::move(first->failure)) : std::nullopt;
  }

  const Recording& found_;
  const Confirmation& confirmation_;
  const Job& job_;
  const Finding wanted_;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<std::optional<Failure>> Confirm(
    const Recording& found, const Confirmation& confirmation) {
  return Confirmer(found, confirmation).Run();
}

}  // namespace linstress

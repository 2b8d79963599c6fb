#include "harness/replay/pin.h"

#include <algorithm>

#include "checker/util/status.h"
#include "harness/target/roles.h"
#include "harness/util/process.h"

namespace linstress {

ExploreJob SearchNear(const Bundle& bundle, const Target& target,
                      std::vector<Operation> guide) {
  std::erase_if(guide, [&](const Operation& op) {
    return !HasOperation(target, op.kind);
  });
  ExploreJob job({.target = &target, .seed = bundle.seed});
  job.scenario.name = bundle.scenario.name;
  job.scenario.hang_timeout = absl::Seconds(2);

  job.invariants = Invariants::kOff;
  job.guide = std::move(guide);
  return job;
}

absl::StatusOr<std::optional<Recording>> Pin(const Bundle& bundle,
                                             const Target& target,
                                             absl::Duration duration,
                                             const Semantics& semantics) {
  const Failure& failure = bundle.failure;
  const std::vector<Operation>& operations = failure.history.operations();
  std::vector<Operation> guide;
  if (failure.witness) {
    for (const size_t index : failure.witness->operations)
      guide.push_back(operations[index]);
  } else {
    std::copy_if(operations.begin(), operations.end(),
                 std::back_inserter(guide),
                 [](const Operation& op) { return op.pending; });
  }
  ExploreJob job = SearchNear(bundle, target, std::move(guide));
  job.only_kind = failure.kind;
  job.semantics = semantics;
  job.races = false;
  job.duration = duration;
  // Real threads seldom need a stale read.
  job.memory = MemoryModel::kSc;
  ASSIGN_OR_RETURN(ExploreResult result, RunExplore(job));
  job.memory = MemoryModel::kWeak;
  job.duration = duration / 3;
  if (!result.failure && result.weak_orders) {
    ASSIGN_OR_RETURN(result, RunExplore(job));
  }
  // The compiler or the processor may have made a race do what no schedule
  // does.
  if (!result.failure && result.instrumented) {
    job.only_kind = FailureKind::kDataRace;
    job.races = true;
    ASSIGN_OR_RETURN(result, RunExplore(job));
  }
  if (!result.failure || !result.failure->recording) return std::nullopt;
  result.failure->recording->pinned = true;
  result.failure->recording->conditions.memory = MemoryModel::kWeak;
  return std::move(result.failure->recording);
}

absl::StatusOr<std::filesystem::path> SaveAndPin(
    Bundle& bundle, const Target& target, const std::filesystem::path& out,
    absl::Duration pin_for, const Semantics& semantics) {
  // Written first, so that an interrupt during the search loses nothing.
  absl::StatusOr<std::filesystem::path> folder = WriteBundle(bundle, out);
  if (!bundle.from_real_threads() || pin_for <= absl::ZeroDuration() ||
      Interrupted())
    return folder;
  bundle.failure.recording =
      Pin(bundle, target, pin_for, semantics).value_or(std::nullopt);
  // The bundle is whole without its schedule, and `replay` pins one again.
  if (folder.ok() && bundle.failure.recording)
    AddSchedule(bundle, *folder).IgnoreError();
  return folder;
}

}  // namespace linstress

#include "harness/replay/pin.h"

#include <algorithm>

#include "checker/util/status.h"
#include "harness/failure/cause.h"
#include "harness/failure/other_bundles.h"
#include "harness/platform/processor.h"
#include "harness/target/roles.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// The search for other failures runs at least this many schedules.
constexpr uint64_t kFewestSchedulesForOthers = 2000;

std::vector<Operation> OperationsInvolved(const Failure& failure) {
  const std::vector<Operation>& operations = failure.history.operations();
  std::vector<Operation> involved;
  if (failure.witness) {
    for (const size_t index : failure.witness->operations)
      involved.push_back(operations[index]);
  } else {
    std::copy_if(operations.begin(), operations.end(),
                 std::back_inserter(involved),
                 [](const Operation& op) { return op.pending; });
  }
  return involved;
}

std::string LabelOfOther(const Failure& other, const Symptom& real) {
  const char* why = "It does not look like the one on real threads.";
  if (other.kind == FailureKind::kDataRace) {
    why = "It is a data race, which may be the cause, or may be unrelated.";
  } else if (other.recording->DependsOnOrders() &&
             Explains(SymptomOf(other), real)) {
    why =
        "It needs a stale read, and no schedule was found by which this "
        "processor could make one.";
  }
  return absl::StrCat(
      "This is another failure, which the search for a schedule came upon. ",
      why);
}

// Adds each failure of the job that is not `failure` in another guise.
absl::Status FindOthers(ExploreJob job, Failure& failure) {
  const Symptom real = SymptomOf(failure);
  job.keep_going = true;
  // The searches before this one had no time for a schedule that explains it,
  // or have pinned one.
  job.wanted = [&](const Symptom& found) {
    return !found.stale_reads.empty() || !Explains(found, real);
  };
  ASSIGN_OR_RETURN(ExploreResult result, RunExplore(job));
  if (!result.failure) return absl::OkStatus();
  result.more_failures.insert(result.more_failures.begin(),
                              *std::move(result.failure));
  for (Failure& other : result.more_failures) {
    if (!other.recording) continue;
    const auto same = [&](const Failure& known) {
      return IsSameFault(other, known);
    };
    if ((failure.recording && same(failure)) ||
        std::any_of(failure.others.begin(), failure.others.end(), same))
      continue;
    other.label = LabelOfOther(other, real);
    failure.others.push_back(std::move(other));
  }
  return absl::OkStatus();
}

}  // namespace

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

absl::Status Pin(Bundle& bundle, const Target& target, absl::Duration duration,
                 const Semantics& semantics) {
  Failure& failure = bundle.failure;
  if (!bundle.from_real_threads() || failure.recording) return absl::OkStatus();
  ExploreJob job = SearchNear(bundle, target, OperationsInvolved(failure));
  job.wanted = [real = SymptomOf(failure)](const Symptom& found) {
    return Explains(found, real);
  };
  job.semantics = semantics;
  job.races = false;
  job.duration = duration;
  // Real threads seldom need a stale read.
  job.memory = MemoryModel::kSc;
  ASSIGN_OR_RETURN(ExploreResult result, RunExplore(job));
  job.duration = duration / 3;
  if (!result.failure && result.weak_orders) {
    // The compiler's own reorderings are already in the code that is explored.
    job.memory = MemoryModel::kWeak;
    job.semantics.total_store_order = kHasTotalStoreOrder;
    ASSIGN_OR_RETURN(result, RunExplore(job));
  }
  if (result.failure && result.failure->recording) {
    failure.recording = std::move(result.failure->recording);
    failure.recording->pinned = true;
    failure.recording->conditions.memory = MemoryModel::kWeak;
    if (result.passed_over == 0) return absl::OkStatus();
    job.max_schedules = std::max(result.schedules, kFewestSchedulesForOthers);
  } else {
    // The compiler or the processor may have made a race do what no schedule
    // does.
    job.races = true;
    job.memory = MemoryModel::kWeak;
    job.semantics = semantics;
  }
  return Interrupted() ? absl::OkStatus() : FindOthers(job, failure);
}

absl::Status SavePinned(Bundle& bundle, const std::filesystem::path& folder) {
  if (!bundle.failure.recording && bundle.failure.others.empty())
    return absl::OkStatus();
  absl::Status status = WriteOtherBundles(bundle, folder);
  status.Update(AddSchedule(bundle, folder));
  return status;
}

absl::StatusOr<std::filesystem::path> SaveAndPin(
    Bundle& bundle, const Target& target, const std::filesystem::path& out,
    absl::Duration pin_for, const Semantics& semantics) {
  bundle.free_form = IsFreeForm(target);
  if (bundle.free_form) bundle.invocation = target.test->invocation;
  // Written first, so that an interrupt during the search loses nothing.
  absl::StatusOr<std::filesystem::path> folder = WriteBundle(bundle, out);
  if (folder.ok()) bundle.failure.folder = *folder;
  if (!bundle.from_real_threads()) return folder;
  if (pin_for > absl::ZeroDuration() && !Interrupted())
    Pin(bundle, target, pin_for, semantics).IgnoreError();
  // The bundle is whole without its schedule, and `replay` pins one again.
  if (folder.ok()) SavePinned(bundle, *folder).IgnoreError();
  return folder;
}

}  // namespace linstress

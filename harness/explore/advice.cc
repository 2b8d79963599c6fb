#include "harness/explore/advice.h"

#include <utility>

#include "checker/util/status.h"
#include "harness/bodies/test_body.h"
#include "harness/diagnose/remedy.h"

namespace linstress {
namespace {

constexpr absl::Duration kLongestExploration = absl::Seconds(1);
constexpr uint64_t kSchedulesOfSameProgram = 10'000;
constexpr uint64_t kSchedulesNearby = 40'000;
constexpr uint64_t kSchedulesOfAnyProgram = 150'000;

// It tries the same program, then others like it, and then any of the job's
// own.
absl::StatusOr<Result> ExploreWithEdits(ExploreJob any,
                                        const std::vector<Edit>& edits,
                                        const Recording& found,
                                        uint64_t& schedules) {
  any.edits = edits;
  any.explain = false;
  any.progress = nullptr;
  any.keep_going = false;
  any.second_look = absl::ZeroDuration();
  any.wanted = nullptr;
  // A fix must hold on any processor.
  any.semantics.total_store_order = false;
  any.allow_unseen = true;
  any.takes_first_look = false;
  any.strategy = ExploreStrategy::kMixed;
  any.duration = kLongestExploration;
  any.max_schedules = kSchedulesOfAnyProgram;
  ExploreJob same = any;
  same.scenario.explore.program = found.program;
  same.max_schedules = kSchedulesOfSameProgram;
  ExploreJob nearby = any;
  const BodyKind& kind = BodyKindOf(*any.target);
  ASSIGN_OR_RETURN(const Body body, kind.Parse(found.program, *any.target));
  nearby.guide = body->Guide();
  nearby.max_schedules = kSchedulesNearby;

  for (const ExploreJob* job : {&same, &nearby, &any}) {
    if (kind.is_free_form() && job != &any) continue;
    ASSIGN_OR_RETURN(ExploreResult result, RunExplore(*job));
    if (result.verdict != Verdict::kPass) return Result(std::move(result));
    schedules += result.schedules;
  }
  return Result();
}

}  // namespace

absl::Status Advise(const ExploreJob& job, bool weak_orders,
                    Recording& recording) {
  return FindRemedy(job, std::bind_front(ExploreWithEdits, job), weak_orders,
                    recording);
}

absl::Status AdviseAgain(const ExploreJob& job, const Recording& earlier,
                         Recording& now) {
  // A change of order alone leaves the sites as they were.
  if (now.sites != earlier.sites || now.summary != earlier.summary ||
      (!earlier.strengthen.empty() && !IsRemedy(job, now, earlier.strengthen)))
    return Advise(job, !earlier.advice.empty(), now);
  now.strengthen = earlier.strengthen;
  now.advice = earlier.advice;
  return absl::OkStatus();
}

}  // namespace linstress

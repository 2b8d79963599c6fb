#include "harness/mutate/mutation.h"

#include <algorithm>
#include <utility>

#include "checker/util/status.h"
#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

constexpr uint64_t kFirstRound = 1024;
constexpr uint64_t kGrowth = 4;
constexpr uint64_t kLargestRound = uint64_t{1} << 40;
// Of the time that is left. The target's slowness then limits the round.
constexpr int kShareOfTheUnchanged = 8;
constexpr absl::Duration kShortestTry = absl::Milliseconds(50);

// If an order can go altogether, those between are not worth a try.
std::vector<Edit> FirstEditsOf(const EditSite& where) {
  using enum EditSite::Kind;
  if (where.kind == kLock) return {{where, Edit::Change::kLock}};
  std::vector<Edit> edits;
  if (where.order != std::memory_order_relaxed)
    edits.push_back({where, Edit::Change::kOrder, std::memory_order_relaxed});
  if (where.kind == kUpdate || where.kind == kCompareExchange)
    edits.push_back({where, Edit::Change::kSplit});
  return edits;
}

class Mutator {
 public:
  using Progress = std::function<void(const Mutation&, double share)>;

  Mutator(const ExploreJob& job, const Progress& progress)
      : job_(job), progress_(progress) {}

  absl::StatusOr<Mutation> Run() {
    for (uint64_t more = kFirstRound; GoesOn();
         more = std::min(more * kGrowth, kLargestRound), ++round_) {
      RETURN_IF_ERROR(
          TryUnchanged(std::min(more, job_.max_schedules - result_.schedules)));
      // Each that is caught may add others.
      for (size_t i = 0; i < result_.mutants.size() && HasTime(); ++i)
        RETURN_IF_ERROR(Try(i));
    }
    if (Interrupted() && !result_.failure) result_.GiveUp("interrupted");
    std::stable_sort(result_.mutants.begin(), result_.mutants.end(),
                     [](const Mutant& a, const Mutant& b) {
                       return a.edit.where < b.edit.where;
                     });
    result_.seconds = stopwatch_.seconds();
    return std::move(result_);
  }

 private:
  absl::Duration Left() const { return job_.duration - stopwatch_.Elapsed(); }
  bool HasTime() const {
    return Left() > absl::ZeroDuration() && !Interrupted();
  }
  static bool IsOpen(const Mutant& mutant) {
    return mutant.verdict == Verdict::kPass || !mutant.tried;
  }
  int64_t OpenFrom(size_t index) const {
    return std::count_if(
        result_.mutants.begin() + static_cast<ptrdiff_t>(index),
        result_.mutants.end(), IsOpen);
  }
  bool GoesOn() const {
    return round_ == 0 ||
           (HasTime() && result_.verdict == Verdict::kPass &&
            result_.schedules < job_.max_schedules && OpenFrom(0) > 0);
  }

  ExploreJob JobOf(uint64_t schedules, absl::Duration duration) const {
    ExploreJob job = job_;
    job.seed = round_ == 0 ? job_.seed : SubSeed(job_.seed, round_);
    job.max_schedules = schedules;
    job.duration = std::max(duration, kShortestTry);
    // They are claims about the code as it is.
    job.invariants = Invariants::kOff;
    job.progress = [this](uint64_t /*schedules*/) { Report(); };
    return job;
  }

  void Report() const {
    if (!progress_) return;
    double done = 0;
    for (const Mutant& mutant : result_.mutants)
      done += IsOpen(mutant) ? static_cast<double>(mutant.schedules) /
                                   static_cast<double>(job_.max_schedules)
                             : 1;
    progress_(
        result_,
        std::min(
            1.0,
            std::max(absl::FDivDuration(stopwatch_.Elapsed(), job_.duration),
                     done / static_cast<double>(1 + result_.mutants.size()))));
  }

  absl::Status TryUnchanged(uint64_t schedules) {
    ExploreJob job =
        JobOf(schedules,
              Left() / std::max<int64_t>(round_ == 0 ? kShareOfTheUnchanged : 1,
                                         1 + OpenFrom(0)));
    job.lists_edit_sites = true;
    ASSIGN_OR_RETURN(ExploreResult found, RunExplore(job));
    result_.schedules += found.schedules;
    result_.operations += found.operations;
    for (const std::string& warning : found.warnings) result_.Warn(warning);
    if (found.verdict != Verdict::kPass && !Interrupted()) {
      result_.mutants.clear();
      found.failure ? result_.Fail(*std::move(found.failure))
                    : result_.GiveUp(found.reason);
      return absl::OkStatus();
    }
    for (const EditSite& where : found.edit_sites) {
      for (const Edit& edit : FirstEditsOf(where)) Add(edit);
    }
    return absl::OkStatus();
  }

  void Add(const Edit& edit) {
    if (std::none_of(result_.mutants.begin(), result_.mutants.end(),
                     [&](const Mutant& known) { return known.edit == edit; }))
      result_.mutants.push_back({edit});
  }

  absl::Status Try(size_t index) {
    Mutant& mutant = result_.mutants[index];
    if (!IsOpen(mutant) || mutant.schedules >= result_.schedules)
      return absl::OkStatus();
    ExploreJob job =
        JobOf(result_.schedules - mutant.schedules, Left() / OpenFrom(index));
    job.edits = {mutant.edit};
    job.explain = false;
    ASSIGN_OR_RETURN(const ExploreResult found, RunExplore(job));
    if (Interrupted()) return absl::OkStatus();
    mutant.tried = true;
    mutant.verdict = found.verdict;
    mutant.schedules += found.schedules;
    mutant.seconds += found.seconds;
    mutant.summary = found.failure ? found.failure->summary : found.reason;
    // They say why it may have survived.
    for (const std::string& warning : found.warnings) result_.Warn(warning);
    if (!found.failure) return absl::OkStatus();
    mutant.kind = found.failure->kind;
    AddOrdersBetween(Edit(mutant.edit));
    return absl::OkStatus();
  }

  void AddOrdersBetween(const Edit& caught) {
    if (caught.change != Edit::Change::kOrder) return;
    for (const std::memory_order order : caught.where.Orders()) {
      if (IsWeaker(order, caught.where.order))
        Add({caught.where, caught.change, order});
    }
  }

  const ExploreJob& job_;
  const Progress& progress_;
  const Stopwatch stopwatch_;
  uint64_t round_ = 0;
  Mutation result_;
};

}  // namespace

size_t Mutation::Count(Verdict of_mutants) const {
  return std::count_if(
      mutants.begin(), mutants.end(),
      [&](const Mutant& mutant) { return mutant.verdict == of_mutants; });
}

absl::StatusOr<Mutation> Mutate(
    const ExploreJob& job,
    const std::function<void(const Mutation&, double share)>& progress) {
  return Mutator(job, progress).Run();
}

absl::StatusOr<std::vector<Edit>> CaughtMutants(const ExploreJob& job) {
  ASSIGN_OR_RETURN(Mutation mutation, Mutate(job));
  std::stable_sort(mutation.mutants.begin(), mutation.mutants.end(),
                   [](const Mutant& a, const Mutant& b) {
                     return a.schedules < b.schedules;
                   });
  std::vector<Edit> caught;
  for (const Mutant& mutant : mutation.mutants) {
    if (mutant.verdict == Verdict::kViolation) caught.push_back(mutant.edit);
  }
  return caught;
}

}  // namespace linstress

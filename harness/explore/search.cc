#include "harness/explore/search.h"

#include <algorithm>

#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/strategies/exhaustive.h"
#include "harness/strategies/random.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

constexpr ProgramBounds kSampledBounds{
    .keys = 4, .threads = 3, .operations = 2, .sys_operations = 2};
constexpr ProgramBounds kExhaustiveBounds{
    .keys = 3, .threads = 2, .operations = 1, .sys_operations = 1};

constexpr uint64_t kSurveyedPrograms = 6;
constexpr uint64_t kSurveyedSchedules = 6;
// A child is replaced when its executions have left this much behind.
constexpr size_t kMostBytesLeft = size_t{16} << 20;
constexpr uint64_t kMostRemembered = 100'000;

// Rough nanoseconds. Counts stand in for a clock, so that a seed has one
// result.
constexpr uint64_t kLifeOfAChild = 400'000'000;
constexpr uint64_t kLongestExecution = 1'000'000;
uint64_t CostSoFar(const Trials& trials) {
  const Executor& executor = trials.executor();
  return 1000 * trials.counts().schedules + 50 * executor.memory().accesses() +
         8 * executor.memory().plain_accesses() +
         100'000 * executor.threads_started();
}

Trials::Recorded OutlineOf(const Trials& trials, const Finding& finding) {
  Trials::Recorded recorded{true, {}};
  recorded.failure.recording = trials.Outline(finding);
  return recorded;
}

}  // namespace

absl::StatusOr<Search> Search::Plan(const ExploreJob& job,
                                    Invariants invariants,
                                    const Workload& workload) {
  Search search(job, workload);
  const Target& target = *job.target;
  const ExploreShape& shape = job.scenario.explore;
  const ProgramBounds& usual =
      search.exhaustive() ? kExhaustiveBounds : kSampledBounds;
  // One more step, in which what the others retired can be freed.
  const int steps = usual.sys_operations + (search.balanced() ? 1 : 0);
  search.bounds_ = {
      shape.keys.value_or(usual.keys), shape.threads.value_or(usual.threads),
      shape.operations.value_or(usual.operations),
      target.has_background ? shape.sys_operations.value_or(steps) : 0};
  const bool monitored = invariants != Invariants::kOff;
  if (shape.program) {
    ASSIGN_OR_RETURN(search.fixed_, At("\"explore\": \"program\"",
                                       ParseProgram(*shape.program, target)));
  } else if (search.exhaustive()) {
    ASSIGN_OR_RETURN(search.space_, ProgramSpace::Make(target, search.bounds_));
  } else if (job.strategy == ExploreStrategy::kMixed) {
    search.mix_.emplace(target, shape, search.bounds_, monitored);
  }
  if (monitored) {
    RETURN_IF_ERROR(
        At("\"explore\"",
           PartsOf(target).MonitorFits(
               search.bounds_, search.fixed_ ? &*search.fixed_ : nullptr)));
  }
  return search;
}

bool Search::balanced() const {
  return job_->target->has_background &&
         job_->scenario.maintenance == Scenario::Maintenance::kBalance;
}

std::string Search::DescribeSpace(bool with_stale_reads) const {
  return absl::StrCat(
      space_ ? space_->Describe() : "the given program",
      balanced() ? ", maintenance balance" : "", ", at most ",
      Count(job_->scenario.explore.preemptions, "preemption"),
      with_stale_reads
          ? " and " + Count(job_->scenario.explore.stale_reads, "stale read")
          : "");
}

uint64_t Search::ProgramCount() const {
  if (exhaustive()) return space_ ? space_->size() : 1;
  return (job_->max_schedules - 1) / kSchedulesPerProgram + 1;
}

Program Search::DrawProgram(uint64_t number) const {
  if (fixed_) return *fixed_;
  Random random(SubSeed(job_->seed, 2 * number));
  const ProgramBounds bounds = mix_ ? mix_->Draw(random) : bounds_;
  return RandomProgram(random, *workload_, bounds, job_->guide);
}

std::optional<Program> Search::GetProgram(uint64_t number) const {
  return space_ ? space_->Get(number) : DrawProgram(number);
}

Survey Search::TakeSurvey(Trials& trials) const {
  Survey survey{};
  const uint64_t before = CostSoFar(trials);
  bool failed = false;
  for (uint64_t number = 0; number < kSurveyedPrograms && !failed; ++number) {
    const Program program = DrawProgram(number);
    trials.SetProgram(program);
    Sample(trials,
           {ExploreStrategy::kMixed, job_->scenario.explore.depth, number,
            kSurveyedSchedules},
           [&](Strategy& strategy) {
             return failed = trials.Run(strategy, survey.digest).has_value();
           });
  }
  if (trials.instrumented())
    survey.instrumented = trials.executor().stacks().last_function();
  if (trials.instrumented() && !exhaustive()) {
    const uint64_t of_a_program = 1 + (CostSoFar(trials) - before) *
                                          kSchedulesPerProgram /
                                          (1 + trials.counts().schedules);
    survey.programs_in_a_process =
        std::clamp<uint64_t>(kLifeOfAChild / of_a_program, 1,
                             SearchProgress::Process().numbers.size());
  }
  const std::vector<ProgramBounds> fills =
      mix_ && !failed ? mix_->Fills() : std::vector<ProgramBounds>();
  for (size_t i = 0; i < fills.size() && !failed && survey.fills_too_slow == 0;
       ++i) {
    Random random(i);
    const Program program = RandomProgram(random, *workload_, fills[i]);
    trials.SetProgram(program);
    const uint64_t start = CostSoFar(trials);
    RandomStrategy strategy(i);
    failed = trials.Run(strategy).has_value();
    if (CostSoFar(trials) - start > kLongestExecution / 2)
      survey.fills_too_slow = fills.size() - i - 1;
  }
  return survey;
}

void Search::Heed(const Survey& survey) {
  programs_in_a_process_ = survey.programs_in_a_process;
  if (mix_) mix_->DropFillsFrom(mix_->Fills().size() - survey.fills_too_slow);
}

std::optional<Trials::Recorded> Search::Run(Trials& trials,
                                            SearchProgress& progress,
                                            int process) const {
  SearchProgress::Process& mine = progress.processes[process];
  const uint64_t batch = std::max<uint64_t>(programs_in_a_process_, 1);
  mine.begun = 0;
  mine.has_more = false;
  while (!trials.refused()) {
    if (mine.begun > 0 &&
        (Heap::Get().kept_bytes() > kMostBytesLeft ||
         (programs_in_a_process_ > 0 && mine.next == mine.end))) {
      mine.has_more = true;
      return std::nullopt;
    }
    if (mine.next == mine.end) {
      mine.next = progress.next_program.fetch_add(batch);
      mine.end = mine.next + batch;
    }
    const uint64_t number = mine.next++;
    if (number >= std::min(ProgramCount(), progress.first_failed - 1))
      return std::nullopt;
    // The first program always runs, so that a pass is never empty.
    if (number > 0 && progress.stop) {
      progress.cut_short = true;
      return std::nullopt;
    }
    const std::optional<Program> program = GetProgram(number);
    if (!program) continue;
    if (mine.begun < mine.numbers.size()) mine.numbers[mine.begun] = number;
    ++mine.begun;
    trials.SetProgram(*program);
    const uint64_t before = trials.counts().schedules;
    if (const std::optional<Finding> finding = Try(trials, number, progress)) {
      mine.program = number;
      mine.schedule = trials.counts().schedules - before;
      uint64_t first = progress.first_failed;
      while (number < first - 1 &&
             !progress.first_failed.compare_exchange_weak(first, number + 1))
        continue;
      return OutlineOf(trials, *finding);
    }
    progress.finished_programs +=
        progress.cut_short || trials.refused() ? 0 : 1;
  }
  progress.stop = true;
  return std::nullopt;
}

std::optional<Trials::Recorded> Search::RunAgain(
    Trials& trials, const SearchProgress::Process& process) const {
  if (process.begun > process.numbers.size()) return std::nullopt;
  const auto progress = std::make_unique<SearchProgress>();
  trials.Remember();
  for (size_t i = 0;
       i < process.begun && trials.counts().schedules < kMostRemembered; ++i) {
    const Program program = *GetProgram(process.numbers[i]);
    trials.SetProgram(program);
    if (const std::optional<Finding> finding =
            Try(trials, process.numbers[i], *progress))
      return OutlineOf(trials, *finding);
  }
  return std::nullopt;
}

std::optional<Finding> Search::Wanted(std::optional<Finding> finding) const {
  if (finding && job_->only_kind.value_or(finding->kind) != finding->kind)
    finding.reset();
  return finding;
}

std::optional<Finding> Search::Try(Trials& trials, uint64_t number,
                                   SearchProgress& progress) const {
  std::optional<Finding> finding;
  if (exhaustive()) {
    finding = Exhaust(trials, progress, {});
    if (finding || progress.cut_short || !trials.may_read_stale() ||
        job_->scenario.explore.stale_reads == 0)
      return finding;
    return Exhaust(trials, progress, {.weak_memory = true});
  }
  Sample(trials,
         {job_->strategy, job_->scenario.explore.depth,
          SubSeed(job_->seed, 2 * number + 1),
          std::min(kSchedulesPerProgram,
                   job_->max_schedules - number * kSchedulesPerProgram)},
         [&](Strategy& strategy) {
           return (finding = Wanted(trials.Run(strategy))).has_value();
         });
  return finding;
}

// If memory could have been reused, it then goes through them again with that.
std::optional<Finding> Search::Exhaust(Trials& trials, SearchProgress& progress,
                                       Setting setting) const {
  ExhaustiveStrategy strategy(job_->scenario.explore.preemptions,
                              job_->scenario.explore.stale_reads);
  strategy.setting = setting;
  bool could_reuse = false;
  while (!trials.refused()) {
    if (std::optional<Finding> finding = Wanted(trials.Run(strategy)))
      return finding;
    could_reuse |= Heap::Get().could_reuse();
    if (strategy.probed()) trials.UncountLast();
    if (!strategy.Next()) break;
    if (progress.stop || trials.counts().schedules >= job_->max_schedules) {
      progress.stop = progress.cut_short = true;
      return std::nullopt;
    }
  }
  if (!strategy.repeatable()) progress.unrepeatable = true;
  return !std::exchange(setting.reuses_memory, true) && could_reuse &&
                 trials.may_reuse_memory()
             ? Exhaust(trials, progress, setting)
             : std::nullopt;
}

}  // namespace linstress

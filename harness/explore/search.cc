#include "harness/explore/search.h"

#include <algorithm>
#include <memory>
#include <string>

#include "harness/strategies/exhaustive.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

constexpr uint64_t kSurveyedBodies = 6;
constexpr uint64_t kSurveyedSchedules = 6;
// A child is replaced when its executions have left this much behind.
constexpr size_t kMostBytesLeft = size_t{16} << 20;
// A free-form body's child learns as it goes, and a fresh one starts again. So
// its batches double, from this one up.
constexpr uint64_t kFirstBatch = 16;
constexpr uint64_t kLongestBatch = SearchProgress::kMostListed;
constexpr uint64_t kMostRemembered = 100'000;

// Costs are rough nanoseconds. Counts stand in for a clock, so that a seed has
// one result.
constexpr uint64_t kLifeOfAChild = 400'000'000;
constexpr uint64_t kLongestSurvey = 50'000'000;
constexpr uint64_t kLongestExecution = 1'000'000;
uint64_t CostSoFar(const Trials& trials) {
  const Execution& execution = trials.execution();
  return 1000 * trials.counts().schedules + 50 * execution.events() +
         8 * execution.plain_accesses() + 2000 * execution.threads_spawned() +
         500'000 * trials.forks();
}

// Adds each step and each result to a digest.
class Digester final : public Spectator {
 public:
  explicit Digester(uint64_t& digest) : digest_(digest) {}

  void BeforeStep(const Event& event) override {
    Add(event.thread);
    Add(reinterpret_cast<uintptr_t>(event.site.name) + event.site.line);
    Add(reinterpret_cast<uintptr_t>(event.code));
  }
  void OnRemark(int /*thread*/, const std::string& text) override {
    Add(std::hash<std::string>()(text));
  }

 private:
  void Add(uint64_t number) { digest_ = SubSeed(digest_, number); }

  uint64_t& digest_;
};

}  // namespace

uint64_t Search::BodyCount() const {
  return exhaustive() ? bodies_.size()
                      : (job_.max_schedules - 1) / kSchedulesPerProgram + 1;
}

Body Search::GetBody(uint64_t number) const {
  return exhaustive() ? bodies_.Get(number) : bodies_.Draw(number);
}

std::optional<Recorded> Search::TakeSurvey(Trials& trials, Survey& survey,
                                           bool probes) const {
  const uint64_t before = CostSoFar(trials);
  Digester digester(survey.digest);
  std::optional<Finding> finding;
  const bool free_form = trials.runner().is_free_form();
  const auto is_over = [&](const std::optional<Finding>& found) {
    return found || (free_form && CostSoFar(trials) - before > kLongestSurvey);
  };
  for (uint64_t number = 0; number < (free_form ? 1 : kSurveyedBodies) &&
                            !finding && !trials.WarmUpFailure();
       ++number) {
    trials.SetBody(bodies_.Draw(number));
    SamplingStrategy strategy(
        {ExploreStrategy::kMixed, job_.scenario.explore.depth, number,
         kSurveyedSchedules},
        trials.allowed_settings());
    finding = trials.Run(strategy, is_over, &digester);
  }
  if (trials.instrumented())
    survey.instrumented = trials.execution().stacks().first_function();
  if (std::optional<Recorded> failed = trials.WarmUpFailure()) return failed;
  if (free_form && !exhaustive()) {
    // A child that only forks is as fresh at its end as at its start.
    survey.bodies_in_a_process =
        trials.forks() > 0 ? kLongestBatch : kFirstBatch;
  } else if (trials.instrumented() && !exhaustive()) {
    const uint64_t of_a_body = 1 + (CostSoFar(trials) - before) *
                                       kSchedulesPerProgram /
                                       (1 + trials.counts().schedules);
    survey.bodies_in_a_process =
        std::clamp<uint64_t>(kLifeOfAChild / of_a_body, 1, kLongestBatch);
  }
  const std::vector<Body> large =
      finding ? std::vector<Body>() : bodies_.LargeBodies();
  for (size_t i = 0; i < large.size() && !finding && survey.sizes_too_slow == 0;
       ++i) {
    trials.SetBody(large[i]);
    const uint64_t start = CostSoFar(trials);
    SamplingStrategy strategy(
        {.strategy = ExploreStrategy::kRandom, .seed = i, .count = 1}, {});
    finding = trials.Run(strategy);
    if (CostSoFar(trials) - start > kLongestExecution / 2)
      survey.sizes_too_slow = large.size() - i - 1;
  }
  survey.test_failed = finding.has_value();
  if (finding) return trials.Outline(finding);
  survey.has_first_use = trials.HasFirstUse();
  if (probes) finding = RunProbes(trials);
  survey.test_failed = finding.has_value();
  if (finding) return trials.Outline(finding);
  return trials.TearDown();
}

std::optional<Finding> Search::RunProbes(Trials& trials) const {
  for (uint64_t cost = 0; cost < kLongestExecution;) {
    const auto [body, judged] = bodies_.NextProbe(trials.counts().bodies);
    if (body == nullptr) break;
    const uint64_t start = CostSoFar(trials);
    trials.SetBody(body);
    std::optional<Finding> finding = trials.Replay({});
    if (finding && judged) return finding;
    if (finding || trials.refused()) break;
    cost = CostSoFar(trials) - start;
  }
  return std::nullopt;
}

void Search::Heed(const Survey& survey) {
  bodies_in_a_process_ = survey.bodies_in_a_process;
  bodies_.DropLargest(survey.sizes_too_slow);
}

std::optional<Recorded> Search::Run(Trials& trials, SearchProgress& progress,
                                    int process) const {
  SearchProgress::Process& mine = progress.processes[process];
  mine.begun = 0;
  mine.has_more = false;
  std::optional<Recorded> failed = RunBodies(trials, progress, mine);
  if (!failed) failed = trials.TearDown();
  if (trials.refused() || (failed && mine.failed == 0)) progress.stop = true;
  return failed;
}

std::optional<Recorded> Search::RunBodies(Trials& trials,
                                          SearchProgress& progress,
                                          SearchProgress::Process& mine) const {
  const auto batch_at = [&](uint64_t first) {
    const uint64_t usual = std::max<uint64_t>(bodies_in_a_process_, 1);
    return trials.runner().is_free_form()
               ? std::clamp(first, usual, kLongestBatch)
               : usual;
  };
  while (!trials.refused()) {
    if (mine.begun > 0 &&
        (Heap::Get().kept_bytes() > kMostBytesLeft ||
         (bodies_in_a_process_ > 0 && mine.next == mine.end))) {
      mine.has_more = true;
      break;
    }
    if (mine.next == mine.end) {
      mine.next = progress.next_body;
      do {
        mine.end = mine.next + batch_at(mine.next);
      } while (!progress.next_body.compare_exchange_weak(mine.next, mine.end));
    }
    const uint64_t number = mine.next++;
    if (number >= std::min(BodyCount(), progress.first_failed - 1)) break;
    // The first body always runs, so that a pass is never empty.
    if (number > 0 && progress.stop) {
      progress.cut_short = true;
      break;
    }
    Body body = GetBody(number);
    if (body == nullptr) continue;
    if (mine.begun < mine.numbers.size()) mine.numbers[mine.begun] = number;
    ++mine.begun;
    trials.SetBody(body);
    if (std::optional<Recorded> failed = trials.WarmUpFailure()) return failed;
    const uint64_t before = trials.counts().schedules;
    if (std::optional<Recorded> failed = Try(trials, number, progress)) {
      mine.failed = number + 1;
      mine.schedules = trials.counts().schedules - before;
      uint64_t first = progress.first_failed;
      while (number < first - 1 &&
             !progress.first_failed.compare_exchange_weak(first, number + 1))
        continue;
      return failed;
    }
    progress.finished_bodies +=
        (exhaustive() && progress.cut_short) || trials.refused() ? 0 : 1;
  }
  return std::nullopt;
}

std::optional<Recorded> Search::RunAgain(
    Trials& trials, const SearchProgress::Process& process) const {
  if (process.begun > process.numbers.size()) return std::nullopt;
  const auto progress = std::make_unique<SearchProgress>();
  for (size_t i = 0;
       i < process.begun && trials.counts().schedules < kMostRemembered; ++i) {
    trials.SetBody(GetBody(process.numbers[i]));
    if (std::optional<Recorded> failed =
            Try(trials, process.numbers[i], *progress))
      return failed;
  }
  return trials.TearDown();
}

std::optional<Recorded> Search::Try(Trials& trials, uint64_t number,
                                    SearchProgress& progress) const {
  if (exhaustive()) return Exhaust(trials, progress);
  SamplingStrategy strategy(
      {job_.strategy, job_.scenario.explore.depth,
       SubSeed(job_.seed, 2 * number + 1),
       std::min(kSchedulesPerProgram,
                job_.max_schedules - number * kSchedulesPerProgram)},
      trials.allowed_settings());
  const std::optional<Finding> finding =
      trials.runner().is_free_form()
          ? SampleFreeForm(trials, strategy, progress)
          : trials.Run(strategy);
  return finding ? std::optional(trials.Outline(finding)) : std::nullopt;
}

// One execution may take seconds, so it looks at the time after each.
std::optional<Finding> Search::SampleFreeForm(Trials& trials,
                                              Strategy& strategy,
                                              SearchProgress& progress) const {
  CoverageMeter meter(progress.coverage);
  return trials.Run(strategy, [&](const std::optional<Finding>& found) {
    meter.Add(trials.execution());
    return found || progress.stop;
  });
}

std::optional<Recorded> Search::Exhaust(Trials& trials,
                                        SearchProgress& progress) const {
  const ExploreShape& shape = job_.scenario.explore;
  ExhaustiveStrategy strategy(
      {shape.preemptions, shape.stale_reads, kMostSpuriousEvents},
      trials.allowed_settings());
  const ExecutionSummary& last = trials.execution().summary();
  bool at_limit = false;
  const std::optional<Finding> finding =
      trials.Run(strategy, [&](const std::optional<Finding>& found) {
        if (last.spurious_chances > 0 && !progress.met_spurious_chance)
          progress.met_spurious_chance = true;
        if (found) return true;
        if (ExhaustiveStrategy::IsRedone(last)) trials.UncountLast();
        return at_limit = progress.stop ||
                          trials.counts().schedules >= job_.max_schedules;
      });
  if (finding) return trials.Outline(finding);
  if (at_limit && strategy.Next(last))
    progress.stop = progress.cut_short = true;
  if (!strategy.repeatable()) progress.unrepeatable = true;
  return std::nullopt;
}

}  // namespace linstress

#include "harness/diagnose/shrink.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "harness/strategies/exhaustive.h"
#include "harness/strategies/replay.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

constexpr uint64_t kStepsForBodies = 6'000'000;
constexpr uint64_t kStepsForSchedules = 2'000'000;
constexpr int kSchedulesWithoutWeakMemory = 400;
constexpr int kMaxPreemptions = 3;
constexpr uint64_t kPlainAccessesToAStep = 8;
constexpr uint64_t kStepsToAThread = 1000;
constexpr size_t kMostBytesKept = size_t{512} << 20;

auto SizeOf(const ChoiceLog& log) {
  return std::tuple(log.StaleReads(), log.Switches(), log.choices.size());
}

ChoiceLog WithoutWeakMemory(ChoiceLog log) {
  log.setting.weak_memory = false;
  log.DropSteps([](const Choice& step) { return step.empty; });
  return log;
}

class Shrinker final : public Reducer {
 public:
  Shrinker(Trials& trials, const Finding& finding, Counterexample failing)
      : trials_(trials), finding_(finding), best_(std::move(failing)) {}

  Counterexample Run(const Scenario& scenario) {
    // The caller follows the result again, with all its patience.
    trials_.detectors().progress().set_patient(false);
    Allow(kStepsForBodies);
    // A stored log does not say which operation each step is of.
    Try(Counterexample(best_), 0);
    for (bool Setting::*const part :
         {&Setting::reuses_memory, &Setting::moves_heap,
          &Setting::fills_memory}) {
      if (Counterexample plain = best_;
          std::exchange(plain.log.setting.*part, false))
        Try(plain, 0);
    }
    TryWithoutWeakMemory();
    best_ = Body(best_.body)->Shrink(*this, scenario);
    Allow(kStepsForSchedules);
    TryWithoutWeakMemory();
    trials_.SetBody(best_.body);
    SearchWithoutWeakMemory();
    while (DropStaleRead() || JoinTurns()) continue;
    SearchForFewerSwitches();
    return std::move(best_);
  }

  const Counterexample& best() const override { return best_; }

  bool Try(const Counterexample& candidate, int searches) override {
    if (Exhausted()) return false;
    trials_.SetBody(candidate.body);
    ReplayStrategy replay(candidate.log);
    SamplingStrategy sampling(
        {.seed = random_.Next(), .count = static_cast<uint64_t>(searches)},
        {.only = candidate.log.setting});
    if (!Fails(replay, step_limit_) && !Fails(sampling, step_limit_))
      return false;
    best_ = {candidate.body, trials_.execution().log()};
    return true;
  }

 private:
  void Allow(uint64_t steps) { step_limit_ = Spent() + steps; }
  // An execution with no steps costs something too.
  uint64_t Spent() const {
    const Execution& execution = trials_.execution();
    return trials_.counts().steps + trials_.counts().schedules +
           (trials_.instrumented()
                ? execution.plain_accesses() / kPlainAccessesToAStep
                : 0) +
           Fairness::kStepsUntilOverdue * trials_.counts().heartbeat +
           kStepsToAThread * execution.threads_spawned();
  }
  // What an abandoned execution allocated is never freed.
  bool IsPast(uint64_t limit) const {
    return Spent() > limit || Heap::Get().kept_bytes() > kMostBytesKept;
  }
  bool Exhausted() const { return IsPast(step_limit_); }

  bool IsWanted(const std::optional<Finding>& found) const {
    return found && found->kind == finding_.kind &&
           found->claim == finding_.claim;
  }

  bool Fails(Strategy& strategy, uint64_t limit) {
    return IsWanted(
        trials_.Run(strategy, [&](const std::optional<Finding>& found) {
          return IsWanted(found) || IsPast(limit);
        }));
  }

  void TryWithoutWeakMemory() {
    if (!best_.log.setting.weak_memory) return;
    // The answer is reported, so it is asked even if one execution was too
    // much.
    step_limit_ = std::max(step_limit_, Spent());
    Try({best_.body, WithoutWeakMemory(best_.log)},
        kSchedulesWithoutWeakMemory);
  }

  // It takes half of the effort, since the schedule may yet have to be shrunk.
  void SearchWithoutWeakMemory() {
    const uint64_t limit = Spent() + kStepsForSchedules / 2;
    for (int bound = 0;
         bound <= kMaxPreemptions && best_.log.setting.weak_memory; ++bound) {
      ExhaustiveStrategy exhaustive(
          {bound}, {.only = WithoutWeakMemory(best_.log).setting});
      if (Fails(exhaustive, limit)) best_.log = trials_.execution().log();
    }
  }

  bool AdoptIfSmaller(const std::optional<Finding>& found) {
    if (!IsWanted(found) ||
        SizeOf(trials_.execution().log()) >= SizeOf(best_.log))
      return false;
    best_.log = trials_.execution().log();
    return true;
  }

  bool DropStaleRead() {
    for (ptrdiff_t i = 0; i < std::ssize(best_.log.choices) && !Exhausted();
         ++i) {
      if (best_.log.choices[i].kind != Choice::Kind::kStore) continue;
      ChoiceLog fresher = best_.log;
      fresher.choices.erase(fresher.choices.begin() + i);
      if (AdoptIfSmaller(trials_.Replay(fresher))) return true;
    }
    return false;
  }

  // Lets a thread take its next turn at once, before the others between them.
  bool JoinTurns() {
    int thread = kNoThread;
    for (ptrdiff_t end = 0; end < std::ssize(best_.log.choices) && !Exhausted();
         ++end) {
      const Choice& step = best_.log.choices[end];
      if (!step.is_step() || step.is_step_of(thread)) continue;
      const int last = std::exchange(thread, static_cast<int>(step.value));
      ChoiceLog joined = best_.log;
      const auto others = joined.choices.begin() + end;
      const auto next_turn = std::find_if(
          others, joined.choices.end(),
          [&](const Choice& choice) { return choice.is_step_of(last); });
      if (next_turn == joined.choices.end()) continue;
      std::rotate(others, next_turn,
                  std::find_if(next_turn, joined.choices.end(),
                               [&](const Choice& choice) {
                                 return choice.is_step() &&
                                        !choice.is_step_of(last);
                               }));
      if (AdoptIfSmaller(trials_.Replay(joined))) return true;
    }
    return false;
  }

  // Each preemption is a switch.
  void SearchForFewerSwitches() {
    for (int bound = 0; bound <= kMaxPreemptions &&
                        static_cast<size_t>(bound) < best_.log.Switches();
         ++bound) {
      ExhaustiveStrategy exhaustive(
          {bound, static_cast<int>(best_.log.StaleReads())},
          {.only = best_.log.setting});
      trials_.Run(exhaustive, [&](const std::optional<Finding>& found) {
        AdoptIfSmaller(found);
        return Exhausted();
      });
    }
  }

  Trials& trials_;
  const Finding& finding_;
  Counterexample best_;
  Random random_{0};
  uint64_t step_limit_ = 0;
};

}  // namespace

Counterexample Shrink(Trials& trials, const Scenario& scenario,
                      const Finding& finding, Counterexample failing) {
  return Shrinker(trials, finding, std::move(failing)).Run(scenario);
}

}  // namespace linstress

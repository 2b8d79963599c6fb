#include "harness/diagnose/shrink.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "harness/strategies/exhaustive.h"
#include "harness/strategies/loose_replay.h"
#include "harness/strategies/replay.h"
#include "harness/strategies/sampling.h"

namespace linstress {
namespace {

constexpr uint64_t kStepsForBodies = 6'000'000;
constexpr uint64_t kStepsForSchedules = 2'000'000;
constexpr int kSchedulesWithoutACause = 400;
constexpr uint64_t kStepsOfASuspectedWait = 2000;
constexpr int kMaxPreemptions = 3;
constexpr uint64_t kPlainAccessesToAStep = 8;
constexpr uint64_t kStepsToAThread = 100;
constexpr uint64_t kStepsToAFork = 3000;
constexpr size_t kMostBytesKept = size_t{512} << 20;

auto RareEventsOf(const ChoiceLog& log) {
  return std::tuple(log.SpuriousEvents(), log.StaleReads(),
                    log.EarlyTimeouts());
}

auto SizeOf(const ChoiceLog& log) {
  return std::tuple(RareEventsOf(log), log.Switches(), log.choices.size());
}

ChoiceLog WithoutWeakMemory(ChoiceLog log) {
  log.setting.weak_memory = log.setting.exact_memory =
      log.setting.commuting_steps = false;
  log.DropSteps([](const Choice& step) { return step.empty; });
  return log;
}

ChoiceLog WithoutSpuriousEvents(ChoiceLog log) {
  std::erase_if(log.choices, [](const Choice& choice) {
    return choice.kind == Choice::Kind::kSpurious;
  });
  return log;
}

ChoiceLog WithIdleTimeouts(ChoiceLog log) {
  log.setting.idle_timeouts = true;
  return log;
}

ExhaustiveStrategy::Bounds BoundsOf(const ChoiceLog& log, int preemptions) {
  return {preemptions, static_cast<int>(log.StaleReads()),
          static_cast<int>(log.SpuriousEvents())};
}

class Shrinker final : public Reducer {
 public:
  Shrinker(Trials& trials, const Finding& finding, Counterexample failing)
      : trials_(trials), finding_(finding), best_(std::move(failing)) {}

  Counterexample Run(const Scenario& scenario) {
    // The caller follows the result again, with all its patience.
    trials_.detectors().progress().set_patient(false);
    const bool of_progress = finding_.kind == FailureKind::kProgress;
    trials_.lock_freedom().set_patience(
        of_progress ? kStepsOfASuspectedWait : Fairness::kStepsUntilOverdue);
    trials_.lock_freedom().set_excuses_first_waits(!of_progress);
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
    TryWithout(&Setting::commuting_steps);
    TryWithout(&Setting::exact_memory);
    TryWithoutRareEvents();
    best_ = Body(best_.body)->Shrink(*this, scenario);
    if (trials_.runner().is_free_form()) DropPreemptions();
    Allow(kStepsForSchedules);
    TryWithoutWeakMemory();
    TryWithout(&Setting::exact_memory);
    TryWithoutRareEvents();
    trials_.SetBody(best_.body);
    SearchWithoutWeakMemory();
    SearchWithoutRareEvents();
    while (DropTiedChoice() || JoinTurns()) continue;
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
        {.may_be_spurious = candidate.log.SpuriousEvents() > 0,
         .only = candidate.log.setting});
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
           trials_.counts().heartbeat +
           kStepsToAThread * execution.threads_spawned() +
           kStepsToAFork * trials_.forks();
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
    Try({best_.body, WithoutWeakMemory(best_.log)}, kSchedulesWithoutACause);
  }

  void TryWithout(bool Setting::*part) {
    if (Counterexample plain = best_;
        std::exchange(plain.log.setting.*part, false))
      Try(plain, kSchedulesWithoutACause);
  }

  // The summary says that the failure needs whichever of these is left.
  void TryWithoutRareEvents() {
    if (best_.log.SpuriousEvents() > 0) {
      step_limit_ = std::max(step_limit_, Spent());
      Try({best_.body, WithoutSpuriousEvents(best_.log)},
          kSchedulesWithoutACause);
    }
    if (best_.log.EarlyTimeouts() > 0) {
      step_limit_ = std::max(step_limit_, Spent());
      Try({best_.body, WithIdleTimeouts(best_.log)}, kSchedulesWithoutACause);
    }
  }

  // It takes half of the effort, since the schedule may yet have to be shrunk.
  void SearchWithoutWeakMemory() {
    if (best_.log.setting.weak_memory)
      SearchLike(WithoutWeakMemory(best_.log), kStepsForSchedules / 2);
  }

  void SearchWithoutRareEvents() {
    if (best_.log.SpuriousEvents() > 0)
      SearchLike(WithoutSpuriousEvents(best_.log), kStepsForSchedules / 8);
    if (best_.log.EarlyTimeouts() > 0)
      SearchLike(WithIdleTimeouts(best_.log), kStepsForSchedules / 8);
  }

  // Looks for a failure with the log's setting, and no more of its choices.
  void SearchLike(const ChoiceLog& log, uint64_t steps) {
    const uint64_t limit = Spent() + steps;
    for (int bound = 0; bound <= kMaxPreemptions; ++bound) {
      ExhaustiveStrategy exhaustive(BoundsOf(log, bound),
                                    {.only = log.setting});
      if (!Fails(exhaustive, limit)) continue;
      best_.log = trials_.execution().log();
      return;
    }
  }

  bool AdoptIfSmaller(const std::optional<Finding>& found) {
    if (!IsWanted(found) ||
        SizeOf(trials_.execution().log()) >= SizeOf(best_.log))
      return false;
    best_.log = trials_.execution().log();
    return true;
  }

  // A body that cannot be made smaller may have thousands of steps. So this
  // leaves out all of its preemptions, then halves, and so on down to one.
  void DropPreemptions() {
    trials_.SetBody(best_.body);
    Allow(kStepsForBodies);
    AdoptIfSmaller(
        trials_.Replay({.choices = {}, .setting = best_.log.setting}));
    for (size_t piece = best_.log.Preemptions(); piece > 0;) {
      const size_t before = best_.log.Preemptions();
      for (size_t first = 0; first < best_.log.Preemptions() && !Exhausted();) {
        const ChoiceLog log = best_.log;
        LooseReplay replay(log, first, first + piece);
        if (IsWanted(trials_.Run(replay)) &&
            trials_.execution().log().Preemptions() < log.Preemptions() &&
            RareEventsOf(trials_.execution().log()) <= RareEventsOf(log)) {
          best_.log = trials_.execution().log();
        } else {
          first += piece;
        }
      }
      const bool again = piece == 1 && best_.log.Preemptions() < before;
      if (!again) piece = piece == 1 ? 0 : (piece + 1) / 2;
    }
  }

  // Drops a stale read or a spurious event.
  bool DropTiedChoice() {
    for (ptrdiff_t i = 0; i < std::ssize(best_.log.choices) && !Exhausted();
         ++i) {
      if (!Choice::IsTiedToStep(best_.log.choices[i].kind)) continue;
      ChoiceLog plainer = best_.log;
      plainer.choices.erase(plainer.choices.begin() + i);
      if (AdoptIfSmaller(trials_.Replay(plainer))) return true;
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
      ExhaustiveStrategy exhaustive(BoundsOf(best_.log, bound),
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

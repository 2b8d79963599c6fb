#include "harness/diagnose/shrink.h"

#include <algorithm>
#include <tuple>

#include "harness/bodies/operations/programs.h"
#include "harness/strategies/exhaustive.h"
#include "harness/strategies/pct.h"
#include "harness/strategies/pos.h"
#include "harness/strategies/replay.h"

namespace linstress {
namespace {

constexpr uint64_t kStepsForPrograms = 6'000'000;
constexpr uint64_t kStepsForSchedules = 2'000'000;
constexpr int kSchedulesPerCandidate = 400;
constexpr int kFreshPrograms = 1000;
constexpr int kSchedulesPerFreshProgram = 40;
constexpr size_t kSmallEnough = 2;
constexpr int kMaxPreemptions = 3;
constexpr size_t kLongSetUp = 24;
constexpr uint64_t kPlainAccessesToAStep = 8;
constexpr uint64_t kStepsToAThread = 1000;
constexpr size_t kMostBytesKept = size_t{512} << 20;

auto Size(const Schedule& schedule) {
  return std::tuple(schedule.StaleReads(), schedule.Switches(),
                    schedule.steps.size());
}

void DropSteps(Schedule& schedule, int thread, size_t operation) {
  std::erase_if(schedule.steps, [&](const Schedule::Step& step) {
    return step.thread == thread && step.operation == operation;
  });
}

Schedule WithoutWeakMemory(Schedule schedule) {
  schedule.setting.weak_memory = false;
  std::erase_if(schedule.steps,
                [](const Schedule::Step& step) { return step.idle; });
  return schedule;
}

class Shrinker {
 public:
  Shrinker(Trials& trials, const Workload& workload, const Finding& finding,
           Counterexample failing)
      : trials_(trials),
        workload_(workload),
        finding_(finding),
        best_(std::move(failing)) {}

  Counterexample Run() {
    Allow(kStepsForPrograms);
    // A stored schedule does not say which operation each step is of.
    Try(Counterexample(best_), 0);
    if (Counterexample plain = best_;
        std::exchange(plain.schedule.setting.reuses_memory, false))
      Try(plain, 0);
    TryWithoutWeakMemory();
    while (ShrinkLongSetUp()) continue;
    do {
      while (ShrinkProgram()) continue;
    } while (best_.program.ConcurrentOperations() > kSmallEnough &&
             TryFreshPrograms());
    DropIdleThreads();
    Allow(kStepsForSchedules);
    TryWithoutWeakMemory();
    trials_.SetProgram(best_.program);
    SearchWithoutWeakMemory();
    while (DropStaleRead() || JoinTurns()) continue;
    SearchForFewerSwitches();
    return std::move(best_);
  }

 private:
  void Allow(uint64_t steps) { step_limit_ = Spent() + steps; }
  // An execution with no steps costs something too.
  uint64_t Spent() const {
    const uint64_t unscheduled =
        trials_.instrumented() ? trials_.executor().memory().plain_accesses() /
                                     kPlainAccessesToAStep
                               : 0;
    return trials_.counts().steps + trials_.counts().schedules + unscheduled +
           kStepsToAThread * trials_.executor().threads_started();
  }
  // What an abandoned execution allocated is never freed.
  bool Exhausted() const {
    return Spent() > step_limit_ || Heap::Get().kept_bytes() > kMostBytesKept;
  }

  bool Fails(Strategy& strategy, const Setting& setting) {
    strategy.setting = setting;
    if (setting.weak_memory)
      strategy.stale_reads = {random_.Next(),
                              trials_.executor().memory().stale_chances()};
    const std::optional<Finding> found = trials_.Run(strategy);
    return found && found->kind == finding_.kind &&
           found->claim == finding_.claim;
  }

  // Adopts the candidate if its own schedule, or one of `searches` others,
  // fails.
  bool Try(const Counterexample& candidate, int searches) {
    if (Exhausted() || FlawOf(candidate.program, workload_.roles()) != nullptr)
      return false;
    trials_.SetProgram(candidate.program);
    ReplayStrategy replay(candidate.schedule);
    const Setting setting = candidate.schedule.setting;
    bool failed = Fails(replay, setting);
    for (int i = 0; i < searches && !failed && !Exhausted(); ++i) {
      if (trials_.instrumented() && i % 2 == 0) {
        PosStrategy pos(random_.Next());
        failed = Fails(pos, setting);
        continue;
      }
      PctStrategy pct(random_.Next(), 2 + i % 3,
                      1 + trials_.executor().picks());
      failed = Fails(pct, setting);
    }
    if (failed) best_ = {candidate.program, trials_.executor().schedule()};
    return failed;
  }

  void TryWithoutWeakMemory() {
    if (!best_.schedule.setting.weak_memory) return;
    // The answer is reported, so it is asked even if one execution was too
    // much.
    step_limit_ = std::max(step_limit_, Spent());
    Try({best_.program, WithoutWeakMemory(best_.schedule)},
        kSchedulesPerCandidate);
  }

  // With half of the effort, since the schedule may yet have to be shrunk.
  void SearchWithoutWeakMemory() {
    const Setting setting = WithoutWeakMemory(best_.schedule).setting;
    const uint64_t limit = Spent() + kStepsForSchedules / 2;
    for (int bound = 0;
         bound <= kMaxPreemptions && best_.schedule.setting.weak_memory;
         ++bound) {
      ExhaustiveStrategy exhaustive(bound);
      bool failed = false;
      do {
        failed = Fails(exhaustive, setting);
      } while (!failed && Spent() < limit && exhaustive.Next());
      if (failed) best_.schedule = trials_.executor().schedule();
    }
  }

  bool DropStaleRead() {
    for (size_t i = 0; i < best_.schedule.steps.size() && !Exhausted(); ++i) {
      if (best_.schedule.steps[i].age == 0) continue;
      Schedule fresher = best_.schedule;
      fresher.steps[i].age = 0;
      ReplayStrategy replay(fresher);
      if (AdoptIfSmaller(replay)) return true;
    }
    return false;
  }

  // One operation at a time would take too long.
  bool ShrinkLongSetUp() {
    const size_t size = best_.program.setup.size();
    for (size_t piece = size; size > kLongSetUp && piece > size / 16;
         piece = piece / 4 * 2) {
      for (size_t from = 0; from + piece <= size; from += piece) {
        Counterexample without = best_;
        const auto first =
            without.program.setup.begin() + static_cast<ptrdiff_t>(from);
        without.program.setup.erase(first,
                                    first + static_cast<ptrdiff_t>(piece));
        if (Try(without, kSchedulesPerFreshProgram)) return true;
      }
    }
    return false;
  }

  bool ShrinkProgram() {
    const std::vector<Counterexample> candidates = SmallerPrograms();
    for (const int searches : {0, kSchedulesPerCandidate}) {
      for (const Counterexample& candidate : candidates) {
        if (Try(candidate, searches)) return true;
      }
    }
    return false;
  }

  std::vector<Counterexample> SmallerPrograms() const {
    std::vector<Counterexample> smaller;
    const Program& program = best_.program;
    for (int thread = 0; thread < static_cast<int>(program.threads.size());
         ++thread) {
      const size_t count = program.threads[thread].size();
      if (count > 1)
        smaller.emplace_back(best_).program.threads[thread].clear();
      for (size_t i = 0; i < count; ++i) {
        Counterexample& without = smaller.emplace_back(best_);
        std::vector<Operation>& operations = without.program.threads[thread];
        operations.erase(operations.begin() + static_cast<ptrdiff_t>(i));
        DropSteps(without.schedule, thread, i);
        if (i > 0) continue;
        // Or it only prepares the state.
        Counterexample earlier = without;
        earlier.program.setup.push_back(program.threads[thread][0]);
        smaller.push_back(std::move(earlier));
      }
    }
    for (int i = 0; i < program.sys_operations; ++i) {
      Counterexample& without = smaller.emplace_back(best_);
      --without.program.sys_operations;
      DropSteps(without.schedule, kSysThread, i);
    }
    const size_t setup_size = program.setup.size();
    for (size_t i = setup_size > kLongSetUp ? setup_size - 4 : 0;
         i < setup_size; ++i) {
      std::vector<Operation>& setup = smaller.emplace_back(best_).program.setup;
      setup.erase(setup.begin() + static_cast<ptrdiff_t>(i));
      const auto same_key = [&](const Operation& op) {
        return op.key() == program.setup[i].key();
      };
      if (std::count_if(program.setup.begin(), program.setup.end(), same_key) >
          1) {
        std::erase_if(smaller.emplace_back(best_).program.setup, same_key);
      }
    }
    return smaller;
  }

  // No single step may help, as when Sys first has to give the structure its
  // shape. So try shorter programs that are like this one.
  bool TryFreshPrograms() {
    const std::vector<Operation> guide = best_.program.AllOperations();
    for (int i = 0; i < kFreshPrograms; ++i) {
      const ProgramBounds bounds{
          .keys = 3,
          .threads = random_.Between(1, 2),
          .operations = 1,
          .sys_operations =
              std::min(random_.Between(0, 1), best_.program.sys_operations)};
      const Program program = RandomProgram(random_, workload_, bounds, guide);
      if (program.ConcurrentOperations() <
              best_.program.ConcurrentOperations() &&
          Try({program, {{}, {}, best_.schedule.setting}},
              kSchedulesPerFreshProgram)) {
        return true;
      }
    }
    return false;
  }

  void DropIdleThreads() {
    std::vector<std::vector<Operation>>& threads = best_.program.threads;
    for (size_t thread = threads.size(); thread-- > 0;) {
      if (!threads[thread].empty()) continue;
      threads.erase(threads.begin() + static_cast<ptrdiff_t>(thread));
      for (Schedule::Step& step : best_.schedule.steps) {
        if (step.thread > thread && step.thread < kSysThread) --step.thread;
      }
    }
  }

  bool AdoptIfSmaller(Strategy& strategy) {
    if (!Fails(strategy, best_.schedule.setting) ||
        Size(trials_.executor().schedule()) >= Size(best_.schedule))
      return false;
    best_.schedule = trials_.executor().schedule();
    return true;
  }

  // Lets a thread take its next turn at once, before the others between them.
  bool JoinTurns() {
    for (size_t end = 1; end < best_.schedule.steps.size() && !Exhausted();
         ++end) {
      const auto mine = [thread = best_.schedule.steps[end - 1].thread](
                            const Schedule::Step& step) {
        return step.thread == thread;
      };
      if (mine(best_.schedule.steps[end])) continue;
      Schedule joined = best_.schedule;
      const auto others = joined.steps.begin() + static_cast<ptrdiff_t>(end);
      const auto next_turn = std::find_if(others, joined.steps.end(), mine);
      std::rotate(others, next_turn,
                  std::find_if_not(next_turn, joined.steps.end(), mine));
      ReplayStrategy replay(joined);
      if (AdoptIfSmaller(replay)) return true;
    }
    return false;
  }

  void SearchForFewerSwitches() {
    for (int bound = 0; bound <= kMaxPreemptions; ++bound) {
      // Each preemption is a switch.
      if (static_cast<size_t>(bound) >= best_.schedule.Switches()) return;
      ExhaustiveStrategy exhaustive(
          bound, static_cast<int>(best_.schedule.StaleReads()));
      do {
        AdoptIfSmaller(exhaustive);
      } while (!Exhausted() && exhaustive.Next());
    }
  }

  Trials& trials_;
  const Workload& workload_;
  const Finding& finding_;
  Counterexample best_;
  Random random_{0};
  uint64_t step_limit_ = 0;
};

}  // namespace

Counterexample Shrink(Trials& trials, const Workload& workload,
                      const Finding& finding, Counterexample failing) {
  return Shrinker(trials, workload, finding, std::move(failing)).Run();
}

}  // namespace linstress

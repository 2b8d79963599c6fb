// What a scheduling step costs, beside a bare switch between two fibers.

#include <benchmark/benchmark.h>

#include "harness/bodies/operations/programs.h"
#include "harness/strategies/pct.h"
#include "harness/strategies/random.h"
#include "harness/subjects/subjects.h"
#include "harness/target/registry.h"
#include "harness/trials/trials.h"

namespace linstress {
namespace {

void PerItem(benchmark::State& state, uint64_t items) {
  state.counters["each"] = {
      static_cast<double>(items),
      benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
}

void BareSwitch(benchmark::State& state) {
  const std::unique_ptr<Fiber> caller = Fiber::Current();
  const std::unique_ptr<Fiber> other = Fiber::Make(0, {[&]() -> void* {
                                                     while (true)
                                                       other->SwitchTo(*caller);
                                                   }});
  for (auto iteration : state) caller->SwitchTo(*other);
  PerItem(state, 2 * state.iterations());
}

// All that `explore` does for the CF tree, set-up and checking included, over
// the number of steps.
template <typename MakeStrategy>
void Steps(benchmark::State& state, Invariants invariants, MakeStrategy make) {
  RegisterBuiltInTargets();
  const Target& target = *FindTarget("cf-tree").value();
  const Scenario scenario;
  const Workload workload = Workload::Make(scenario, target).value();
  const Shared<TrialCounts> shared;
  TrialCounts& counts = shared[0];
  Trials trials(target, {invariants}, counts);
  Random random(1);
  for (auto iteration : state) {
    const Program program = RandomProgram(random, workload, {4, 3, 2, 2});
    trials.SetProgram(program);
    for (int i = 0; i < 32; ++i) {
      auto strategy =
          make(random.Next(), 1 + trials.executor().schedule().steps.size());
      if (trials.Run(strategy)) state.SkipWithError("the tree failed");
    }
  }
  PerItem(state, counts.steps);
}

// The scheduler alone: three threads that only read.
template <typename MakeStrategy>
void SchedulerStep(benchmark::State& state, MakeStrategy make) {
  using Words = std::array<TestSync::Atomic<int>, 256>;
  const Target target =
      TargetOf<Words>("words", "counter").On("increment", [](Words& words) {
        for (const auto& word : words) word.load();
      });
  Operation increment;
  increment.kind = target.operations[0];
  const Program program{{}, {3, {increment}}, 0};
  BlindSpots blind_spots{};
  Executor executor(target, {}, blind_spots);
  executor.SetProgram(program);
  uint64_t steps = 0;
  for (auto iteration : state) {
    auto strategy = make(steps, 3 * Words().size());
    executor.Run(strategy);
    steps += executor.schedule().steps.size();
  }
  PerItem(state, steps);
}

PctStrategy Pct(uint64_t seed, size_t steps) { return {seed, 3, steps}; }
RandomStrategy Walk(uint64_t seed, size_t /*steps*/) {
  return RandomStrategy(seed);
}

BENCHMARK(BareSwitch);
BENCHMARK_CAPTURE(SchedulerStep, pct, Pct);
BENCHMARK_CAPTURE(SchedulerStep, random, Walk);
BENCHMARK_CAPTURE(Steps, pct, Invariants::kOff, Pct);
BENCHMARK_CAPTURE(Steps, pct_with_invariants, Invariants::kOn, Pct);

}  // namespace
}  // namespace linstress

BENCHMARK_MAIN();

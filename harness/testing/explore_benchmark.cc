// What a scheduling step costs, beside a bare switch between two fibers.

#include <benchmark/benchmark.h>

#include "harness/bodies/operations/program_body.h"
#include "harness/bodies/operations/programs.h"
#include "harness/strategies/sampling.h"
#include "harness/subjects/subjects.h"
#include "harness/target/registry.h"
#include "harness/trials/trials.h"
#include "harness/util/process.h"
#include "linstress/sync.h"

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
void Steps(benchmark::State& state, Invariants invariants,
           ExploreStrategy kind) {
  RegisterBuiltInTargets();
  const Target& target = *FindTarget("cf-tree").value();
  const Scenario scenario;
  const Workload workload = Workload::Make(scenario, target).value();
  const Shared<TrialCounts> shared;
  TrialCounts& counts = shared[0];
  Trials trials(target, {invariants}, counts);
  Random random(1);
  for (auto iteration : state) {
    trials.SetBody(ProgramBody::Make(
        target, RandomProgram(random, workload, {4, 3, 2, 2})));
    SamplingStrategy strategy({.strategy = kind, .seed = random.Next()}, {});
    if (trials.Run(strategy)) state.SkipWithError("the tree failed");
  }
  PerItem(state, counts.steps);
}

// The scheduler alone: three threads that only read.
void SchedulerStep(benchmark::State& state, ExploreStrategy kind) {
  using Words = std::array<TestSync::Atomic<int>, 256>;
  const Target target =
      TargetOf<Words>("words", "counter").On("increment", [](Words& words) {
        for (const auto& word : words) word.load();
      });
  Operation increment;
  increment.kind = target.operations[0];
  const Shared<TrialCounts> counts;
  Trials trials(target, {}, counts[0]);
  trials.SetBody(ProgramBody::Make(target, {{}, {3, {increment}}, 0}));
  for (auto iteration : state) {
    SamplingStrategy strategy({.strategy = kind, .seed = counts->steps}, {});
    trials.Run(strategy);
  }
  PerItem(state, counts->steps);
}

BENCHMARK(BareSwitch);
BENCHMARK_CAPTURE(SchedulerStep, pct, ExploreStrategy::kPct);
BENCHMARK_CAPTURE(SchedulerStep, random, ExploreStrategy::kRandom);
BENCHMARK_CAPTURE(Steps, pct, Invariants::kOff, ExploreStrategy::kPct);
BENCHMARK_CAPTURE(Steps, pct_with_invariants, Invariants::kOn,
                  ExploreStrategy::kPct);

}  // namespace
}  // namespace linstress

BENCHMARK_MAIN();

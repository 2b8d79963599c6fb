#include "harness/subjects/cf_tree/claims.h"

#include <set>

#include "harness/bodies/operations/programs.h"
#include "harness/strategies/pct.h"
#include "harness/subjects/cf_tree/cf_view.h"
#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/support.h"
#include "harness/trials/trials.h"

namespace linstress {
namespace {

// Calls `run` with each of some seeded programs and strategies.
template <typename Run>
void ForSeeds(const Target& target, uint64_t seeds, Run run) {
  const Scenario scenario;
  const Workload workload = Workload::Make(scenario, target).value();
  for (uint64_t seed = 0; seed < seeds; ++seed) {
    Random random(seed);
    PctStrategy strategy(seed, 3, 40);
    run(RandomProgram(random, workload, {3, 3, 2, 2}), strategy);
  }
}

// Changes one thing in a state.
void Corrupt(Random& random, CfState& state, int thread) {
  const auto any_node = [&] {
    return static_cast<NodeId>(random.Below(state.size));
  };
  CfState::Node& node = state.nodes[any_node()];
  CfState::Worker& worker = state.workers[thread];
  switch (random.Below(9)) {
    case 0:
      node.del = !node.del;
      break;
    case 1:
      node.rem = !node.rem;
      break;
    case 2:
      node.key = static_cast<int8_t>(random.Below(state.keys));
      break;
    case 3:
      node.holder = kNoThread;
      break;
    case 4:
      worker.nd = any_node();
      break;
    case 5:
      worker.nxt = any_node();
      break;
    case 6:
      worker.result = !worker.result;
      break;
    default:
      node.child[random.Below(2)] = any_node();
  }
  state.Derive();
}

TEST(ClaimsTest, EachHoldsOnTheTreeAndFailsOnSomeCorruptedStep) {
  const Target& target = Named(kCfTree);
  Random random(1);
  std::set<std::string> failed;
  std::set<std::string> false_on_the_tree;
  BlindSpots blind_spots{};
  Executor executor(target, {.chaos = true}, blind_spots);
  CfView view(executor, [&](const CfStep& step) {
    CfState corrupted = step.n;
    Corrupt(random, corrupted, step.thread);
    for (const Claim& claim : Claims()) {
      if (claim.scope == Claim::Scope::kShared && !step.shared) continue;
      if (!claim.holds(step)) false_on_the_tree.insert(claim.name);
      if (!claim.holds({step.m, corrupted, step.thread, step.shared}))
        failed.insert(claim.name);
    }
  });
  ForSeeds(target, 3000, [&](const Program& program, Strategy& strategy) {
    view.SetProgram(program);
    executor.SetProgram(program);
    executor.Run(strategy, &view);
  });
  EXPECT_THAT(false_on_the_tree, testing::IsEmpty());
  for (const Claim& claim : Claims())
    EXPECT_THAT(failed, testing::Contains(claim.name));
}

TEST(ClaimsTest, RetClaimsNeverPassWhatTheCheckerRejects) {
  int rejected = 0;
  for (const std::string& name : FaultsOf(kCfTree)) {
    const Target& target = Named(name);
    TrialCounts counts{};
    Trials trials(target, {Invariants::kOn}, counts);
    trials.SelectClaims(
        [](const std::string& claim) { return claim.starts_with("Ret"); });
    ForSeeds(target, 5000, [&](const Program& program, Strategy& strategy) {
      trials.SetProgram(program);
      const std::optional<Finding> finding = trials.Run(strategy);
      if (Check(trials.executor().history(), {.explain = false})->verdict !=
          Verdict::kViolation)
        return;
      ++rejected;
      EXPECT_EQ(finding.value().kind, FailureKind::kInvariant) << name;
    });
  }
  EXPECT_GT(rejected, 300);
}

TEST(ClaimsTest, AReadCanTakeEffectAtAnotherThreadsStep) {
  const Target& target = Named(kCfTree);
  const Program program =
      ParseProgram({"(. 1d .)", {}, {{"contains 1"}, {"insert 1"}}, 1}, target)
          .value();
  // contains finds the node; Sys removes it; insert attaches a new one.
  Schedule schedule;
  for (const auto& [thread, steps] :
       {std::pair(0, 1), {kSysThread, 12}, {1, 5}}) {
    schedule.steps.insert(schedule.steps.end(), steps,
                          {static_cast<uint8_t>(thread), 0});
  }
  TrialCounts counts{};
  Trials trials(target, {Invariants::kOn}, counts);
  trials.SetProgram(program);
  const Trials::Recorded recorded = trials.Record(schedule);
  EXPECT_FALSE(recorded.failed);
  EXPECT_THAT(recorded.failure.recording->table,
              testing::AllOf(testing::HasSubstr("-> true  (as of step 17)"),
                             testing::HasSubstr("-> false  (as of step 16)")));
}

TEST(ClaimsTest, TheManualListsEach) {
  const std::string manual = Slurp(SourcePath("docs/invariants.md"));
  for (const Claim& claim : Claims()) {
    EXPECT_TRUE(manual.find(std::string("| `") + claim.name + "` | " +
                            claim.statement + " |") != std::string::npos)
        << claim.name;
  }
}

}  // namespace
}  // namespace linstress

#include "harness/subjects/cf_tree/claims.h"

#include <set>

#include "harness/bodies/operations/program_body.h"
#include "harness/bodies/operations/programs.h"
#include "harness/diagnose/trace.h"
#include "harness/strategies/sampling.h"
#include "harness/subjects/cf_tree/cf_view.h"
#include "harness/subjects/cf_tree/targets.h"
#include "harness/testing/built_in_targets.h"
#include "harness/testing/support.h"
#include "harness/trials/trials.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// Runs seeded programs, and calls `after` with what each execution found.
template <typename After>
void ForSeeds(Trials& trials, uint64_t seeds, After after) {
  const Scenario scenario;
  const Workload workload = Workload::Make(scenario, trials.target()).value();
  for (uint64_t seed = 0; seed < seeds; ++seed) {
    Random random(seed);
    trials.SetBody(ProgramBody::Make(
        trials.target(), RandomProgram(random, workload, {3, 3, 2, 2})));
    SamplingStrategy strategy({.seed = seed, .count = 4}, {});
    trials.Run(strategy, [&](const std::optional<Finding>& finding) {
      after(finding);
      return false;
    });
  }
}

// These parts give each of the paper's steps to a function, and claim nothing.
class StepParts : public TargetParts {
 public:
  explicit StepParts(std::function<void(const CfStep&)> on_step)
      : on_step_(std::move(on_step)) {}

  std::unique_ptr<InvariantChecker> MakeChecker(
      const Execution& execution, Invariants /*invariants*/) const override {
    return std::make_unique<Follower>(execution, on_step_);
  }

 private:
  struct Follower : CfFollower<InvariantChecker> {
    using CfFollower::CfFollower;
    void SelectClaims(const BodyRunner::ClaimFilter& /*wanted*/) override {}
    bool SetProgram(const Program& program) override {
      view().SetProgram(program);
      return true;
    }
    std::optional<Finding> TakeFinding() override { return std::nullopt; }
    bool lost() const override { return view().lost(); }
  };

  const std::function<void(const CfStep&)> on_step_;
};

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
  Target target = Named(kCfTree);
  Random random(1);
  std::set<std::string> failed;
  std::set<std::string> false_on_the_tree;
  target.parts = std::make_shared<StepParts>([&](const CfStep& step) {
    CfState corrupted = step.n;
    Corrupt(random, corrupted, step.thread);
    for (const Claim& claim : Claims()) {
      if (claim.scope == Claim::Scope::kShared && !step.shared) continue;
      if (!claim.holds(step)) false_on_the_tree.insert(claim.name);
      if (!claim.holds({step.m, corrupted, step.thread, step.shared}))
        failed.insert(claim.name);
    }
  });
  const Shared<TrialCounts> counts;
  Trials trials(target, {Invariants::kOn}, counts[0]);
  ForSeeds(trials, 3000, [](const std::optional<Finding>& finding) {
    EXPECT_FALSE(finding);
  });
  EXPECT_THAT(false_on_the_tree, testing::IsEmpty());
  for (const Claim& claim : Claims())
    EXPECT_THAT(failed, testing::Contains(claim.name));
}

TEST(ClaimsTest, RetClaimsNeverPassWhatTheCheckerRejects) {
  int rejected = 0;
  for (const std::string& name : FaultsOf(kCfTree)) {
    const Target& target = Named(name);
    const Shared<TrialCounts> counts;
    Trials trials(target, {Invariants::kOn}, counts[0]);
    trials.runner().SelectClaims(
        [](const std::string& claim) { return claim.starts_with("Ret"); });
    ForSeeds(trials, 2000, [&](const std::optional<Finding>& finding) {
      Failure failure = trials.Outline(finding).failure;
      trials.runner().Explain(failure, /*failed=*/false);
      if (Check(failure.history, {.explain = false})->verdict !=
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
  Recording recording;
  recording.program = {"(. 1d .)", {}, {{"contains 1"}, {"insert 1"}}, 1};
  // contains finds the node; Sys removes it; insert attaches a new one.
  for (const auto& [thread, steps] :
       {std::pair(0, 1), {kBackgroundThread, 12}, {1, 5}}) {
    for (int i = 0; i < steps; ++i)
      recording.schedule.Add(Choice::Kind::kThread, thread);
  }
  const Shared<TrialCounts> counts;
  Trials trials(target, {Invariants::kOn}, counts[0]);
  const Recorded recorded = Trace(trials, recording);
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

// These tests cover how the default profile steers a run, and what it learns.

#include "harness/stress/steering.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <vector>

#include "harness/stress/key_focus.h"
#include "harness/stress/pause_budget.h"
#include "harness/stress/site_registry.h"
#include "harness/testing/jobs.h"

namespace linstress {
namespace {

// Returns each way's share of the time, if a round of it takes `seconds` and
// yields `novelty`.
std::array<double, 2> SharesOfTime(std::array<double, 2> fixed,
                                   std::array<double, 2> seconds,
                                   std::array<double, 2> novelty) {
  TimeShares shares(fixed);
  std::array<double, 2> spent = {};
  for (int round = 0; round < 20'000; ++round) {
    const size_t way = shares.Next();
    shares.Charge(way, seconds[way], novelty[way]);
    spent[way] += seconds[way];
  }
  return {spent[0] / (spent[0] + spent[1]), spent[1] / (spent[0] + spent[1])};
}

TEST(TimeSharesTest, SharesTimeAndNotRounds) {
  EXPECT_NEAR(SharesOfTime({1, 1}, {0.0001, 0.01}, {0, 0})[0], 0.5, 0.01);
  EXPECT_NEAR(SharesOfTime({3, 1}, {0.01, 0.001}, {0, 0})[0], 0.75, 0.01);
}

TEST(TimeSharesTest, GivesHalfByYieldAndStarvesNone) {
  EXPECT_NEAR(SharesOfTime({1, 1}, {0.001, 0.001}, {5, 0})[0], 0.75, 0.01);
  EXPECT_NEAR(SharesOfTime({1, 1}, {0.001, 0.001}, {1, 3})[1], 0.625, 0.01);
}

TEST(SteeringTest, ChoosesAmongRoundsOnlyInARunOfSomeTime) {
  StressJob job = StressOf(Named("citrus"), kMixedScenario);
  const Variety variety(job.scenario, *job.target);
  const auto shares_of_time = [&] {
    Steering steering(job, variety);
    std::map<Variety::Shape, double> shares;
    double all = 0;
    uint64_t next = 0;
    for (int i = 0; i < 3000; ++i) {
      const uint64_t number = steering.Next().number;
      EXPECT_GE(number, next);
      EXPECT_TRUE(number == next || job.max_rounds == UINT64_MAX);
      next = number + 1;
      const Variety::Shape shape =
          variety.ShapeOf(number, SubSeed(job.seed, number));
      const double seconds = shape >= Variety::Shape::kLong ? 0.02 : 0.0002;
      steering.Learn(seconds, 0);
      shares[shape] += seconds;
      all += seconds;
    }
    for (auto& [shape, share] : shares) share /= all;
    return shares;
  };
  const std::map<Variety::Shape, double> steered = shares_of_time();
  EXPECT_EQ(steered.size(), 6);
  for (const auto& [shape, share] : steered) EXPECT_GT(share, 0.07);
  job.max_rounds = 3000;
  EXPECT_LT(shares_of_time().at(Variety::Shape::kGrowing), 0.03);
}

TEST(SteeringTest, LeavesAFixedProfileAndAFixedLengthAlone) {
  StressJob job = StressOf(Named("citrus"));
  const auto first = [&] {
    const Variety variety(job.scenario, *job.target);
    return Steering(job, variety).Next().tactics;
  };
  EXPECT_LT(first().most_calls, 2000);
  EXPECT_GT(first().focus, 0);
  job.scenario.round_operations = 2000;
  EXPECT_EQ(first().most_calls, SIZE_MAX);
  job.scenario.round_operations.reset();
  job.scenario.yield = LoadProfile("uniform:0.01").value();
  EXPECT_EQ(first().most_calls, SIZE_MAX);
  EXPECT_EQ(first().focus, 0);
}

TEST(SteeringTest, AnOpeningRoundCountsAsTheCallsThatItMade) {
  StressJob job = StressOf(Named("citrus"));
  job.enough = [](uint64_t rounds) { return rounds > 0; };
  const Extent made = RunStress(job).value().totals.sizes.round_operations;
  EXPECT_EQ(made.least, 128);
}

TEST(KeyFocusTest, ChangesOnlyTheOrderOfAWorkersOperations) {
  Random random(1);
  KeyFocus focus;
  std::vector<Operation> operations(1000);
  for (uint32_t i = 0; i < operations.size(); ++i) {
    operations[i].set_key(Value::Int(random.Between(0, 15)));
    operations[i].line = i;
  }
  int near = 0;
  std::set<uint32_t> called;
  for (size_t i = 0; i < operations.size(); ++i) {
    const int key = random.Between(1, 14);
    focus.MoveTo(key);
    focus.BringForward(std::span(operations).subspan(i), random);
    near += std::abs(operations[i].key().bits - key) <= 1 ? 1 : 0;
    called.insert(operations[i].line);
  }
  EXPECT_EQ(called.size(), operations.size());
  EXPECT_GT(near, 700);
}

SiteCounts Counts(uint64_t injected, uint64_t contested = 0) {
  return {injected, injected, contested, {}};
}

TEST(PauseBudgetTest, SparesLocksAndSitesThatNobodyContests) {
  PauseBudget budget;
  budget.StartRound(0.001, {.flat = 10, .most = 0.5}, 1000);
  const auto flat = [&](SiteCounts counts, bool holding_lock) {
    PauseBudget::Account account;
    account.credit = 0;
    account.Weigh(counts);
    return budget
        .Visit(account, {internal::AccessKind::kLoad, holding_lock, false})
        .flat;
  };
  EXPECT_DOUBLE_EQ(flat({}, false), 0.01);
  EXPECT_DOUBLE_EQ(flat(Counts(5000, 500), false), 0.01);
  EXPECT_DOUBLE_EQ(flat(Counts(5000), false), 0.01 / 8);
  EXPECT_LT(flat({}, true), 0.001);
}

TEST(PauseBudgetTest, HardlySlowsAVeryLongCall) {
  PauseBudget budget;
  budget.StartRound(0.001, {.flat = 25, .most = 0.5}, 1000);
  PauseBudget::Account account;
  const SiteTraits load{internal::AccessKind::kLoad, false, false};
  double pauses = 0;
  for (int i = 0; i < 1'000'000; ++i)
    pauses += budget.Visit(account, load).flat;
  EXPECT_LT(pauses, 1000);
  budget.NoteCall();
  EXPECT_DOUBLE_EQ(budget.Visit(account, load).flat, 0.025);
}

TEST(SiteRegistryTest, JudgesByEarlierRunsAndReportsOnlyItsOwn) {
  const Shared<RunState> state;
  const Experience earlier{{{"a", Counts(7)}, {"b", {}}},
                           {{{"a", "b"}, 9}, {{"b", "b"}, kCommonPair}}};
  SiteRegistry sites(state[0], earlier);
  const uint32_t b = sites.Number("b");
  const uint32_t a = sites.Number("a");
  EXPECT_EQ(sites.NotePair(b, a), 1);
  EXPECT_EQ(sites.NotePair(a, b), 0.1);
  EXPECT_EQ(sites.NotePair(b, b), 0);
  EXPECT_EQ(sites.AddCounts(a, Counts(1)).injected, 8);
  const Experience gained = ExperienceOf(state[0]);
  EXPECT_EQ(gained.sites.at("a").injected, 1);
  EXPECT_EQ(gained.pairs.at({"a", "b"}), 1);
}

// Each needs several operations on one key, or on neighbours, during one pause.
class SteeredRunTest : public TargetTest {};

TEST_P(SteeredRunTest, FindsANarrowFault) {
  StressJob job = StressOf(target());
  job.check.explain = false;
  EXPECT_EQ(RunStress(job)->verdict, Verdict::kViolation);
}

INSTANTIATE_TEST_SUITE_P(, SteeredRunTest,
                         testing::Values("lo-tree:stops-at-mark",
                                         "citrus:waits-too-early"),
                         TestName);

}  // namespace
}  // namespace linstress

#include "absl/strings/str_cat.h"
#include "harness/testing/shell.h"
#include "harness/tune/tables.h"
#include "harness/tune/tuning.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

TEST(StatisticsTest, MatchesTheTables) {
  // The exact Poisson limits for 10 events are 4.80 and 18.39.
  const Estimate rate = Rate(10, 2);
  EXPECT_NEAR(rate.low, 2.40, 0.02);
  EXPECT_NEAR(rate.high, 9.20, 0.02);
  EXPECT_EQ(Rate(0, 1).low, 0);
  // Their logarithms have mean 0 and standard error 1 / sqrt(5); t is 2.571.
  const double e = std::exp(1);
  const Estimate mean = GeometricMean({e, e, e, 1 / e, 1 / e, 1 / e});
  EXPECT_NEAR(mean.value, 1, 1e-9);
  EXPECT_NEAR(std::log(mean.high), 2.571 / std::sqrt(5), 0.01);
}

Contender WithCosts(const std::string& name, const std::vector<double>& costs) {
  Contender contender{{.name = name}};
  for (const double cost : costs)
    contender.trials.push_back({0, true, cost, cost});
  return contender;
}

TEST(ConclusionTest, TellsAGainFromNoise) {
  EXPECT_EQ(
      Conclusion({WithCosts("new", {1, 2, 1, 2}),
                  WithCosts("slow", {4, 8, 4, 8}),
                  WithCosts("alike", {2, 1, 2, 1}),
                  WithCosts("fast", {0.5, 1, 0.5, 1})}),
      "Against slow, new wins by a factor of 4 (4 to 4).\n"
      "Against alike, new wins by a factor of 1 (0.28 to 3.57): within the "
      "noise.\n"
      "Against fast, new loses by a factor of 2 (2 to 2).");
}

TEST(ConclusionTest, GivesNoFactorAgainstNoCoverage) {
  Contender off = WithCosts("off", {4, 4});
  for (Trial& trial : off.trials) trial.empty = true;
  const Contender on = WithCosts("on", {1, 1});
  EXPECT_EQ(Conclusion({on, off}),
            "Against off, on wins: off covers no pair of sites.");
  EXPECT_EQ(Conclusion({off, on}),
            "Against on, off loses: it covers no pair of sites.");
}

TEST(TuningTest, KeepsTheDefaultUnlessItIsClearlyBeaten) {
  const Contender usual = WithCosts("usual", {2, 4, 2, 4});
  const Contender lucky = WithCosts("lucky", {0.5, 5, 0.5, 5});
  const Contender slight = WithCosts("slight", {1.9, 3.8, 1.9, 3.8});
  EXPECT_FALSE(IsBetter(lucky, usual, Objective::kFaults));
  EXPECT_TRUE(IsBetter(slight, usual, Objective::kFaults));
  EXPECT_FALSE(IsBetter(slight, usual, Objective::kCoverage));
  EXPECT_TRUE(
      IsBetter(WithCosts("good", {1, 2, 1, 2}), usual, Objective::kCoverage));
}

class TuneTest : public ShellTest {
 protected:
  // A trial ends at a failure or after `rounds`, and never for lack of time.
  // The duration only decides how many more trials the search makes.
  json Tune(int rounds, const std::string& arguments) const {
    return Shell(absl::StrCat(
                     "linstress tune --seed 1 --limit 5m --json --rounds ",
                     rounds, " ", arguments))
        .Objects()
        .at(0);
  }
};

TEST_F(TuneTest, SavesAProfileThatRunReads) {
  const json tuned =
      Tune(20,
           "--target cf-tree:rotate-f7-first,cf-tree:rotate-in-place "
           "--duration 2s --trials 2 --save best.json");
  EXPECT_EQ(tuned["verdict"], "pass");
  EXPECT_EQ(tuned["objective"], "faults");
  ASSERT_EQ(tuned["profiles"].size(), 4);
  EXPECT_EQ(tuned["profiles"][0]["name"], "best");
  EXPECT_EQ(tuned["profiles"][1]["name"], "off");
  EXPECT_EQ(tuned["profiles"][2]["trials"], 4);
  EXPECT_EQ(tuned["profiles"][3]["name"], "adaptive");
  EXPECT_EQ(tuned["profiles"][3]["trials"], 4);
  EXPECT_GT(tuned["sites"]["c1"]["reached"], tuned["sites"]["c1"]["injected"]);
  EXPECT_THAT(Read("out/tune.html"), HasSubstr("d2.lock"));
  const Ran ran = Shell("linstress run --yield best.json --rounds 1");
  EXPECT_EQ(ran.code, 0);
  EXPECT_THAT(ran.err, testing::Not(HasSubstr("unknown site")));
}

// For coverage, a trial's cost is the limit divided by the pairs that it saw.
TEST_F(TuneTest, InjectionCoversPairsAndNoInjectionNone) {
  const json tuned = Tune(
      3, "--compare default,off --yield default --trials 3 --duration 1ms");
  EXPECT_EQ(tuned["objective"], "coverage");
  EXPECT_GT(tuned["profiles"][1]["gain_of_first"]["value"], 2);
  EXPECT_GT(tuned["sites"]["d2.lock"]["contested"], 0);
}

TEST_F(TuneTest, ATrialEndsAfterItsRounds) {
  const std::string once =
      "--compare off --threads 2 --round-operations 10 --trials 2 --duration "
      "1ns";
  EXPECT_EQ(Tune(7, once)["operations"], 7 * 2 * 10);
}

TEST_F(TuneTest, TunesForABundle) {
  Shell(
      "linstress run --target cf-tree:clone-drops-del --seed 3 --duration 5m "
      "--no-pin");
  const json tuned =
      Tune(20, "--bundle out/failure-3 --duration 1ms --trials 2");
  EXPECT_EQ(tuned["objective"], "bundle");
  EXPECT_EQ(tuned["target"], "cf-tree:clone-drops-del");
  EXPECT_EQ(tuned["verdict"], "pass");
}

TEST_F(TuneTest, NoFailureToTuneForIsInconclusive) {
  EXPECT_EQ(
      Tune(
          1,
          "--objective faults --compare off,default --duration 1ms")["verdict"],
      "inconclusive");
}

}  // namespace
}  // namespace linstress

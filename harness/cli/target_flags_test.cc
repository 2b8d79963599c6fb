// Several targets in one command, and other repeated flags.

#include "absl/strings/str_cat.h"
#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

class SeveralTargetsTest : public ShellTest {
 protected:
  // Returns "TARGET VERDICT" for each JSON object.
  static std::vector<std::string> Verdicts(const Ran& ran) {
    std::vector<std::string> verdicts;
    for (const json& outcome : ran.Objects()) {
      verdicts.push_back(absl::StrCat(outcome.value("target", ""), " ",
                                      outcome.value("verdict", "")));
    }
    return verdicts;
  }
};

// The target never-unlocks hangs under every schedule.
TEST_F(SeveralTargetsTest, ExploreFailsWhereverTheBrokenOneIs) {
  const std::string explore = "user_program explore --seed 1 --schedules 500 ";
  const Ran first =
      Shell(explore + "--target never-unlocks --target fenced --json");
  EXPECT_EQ(first.code, 1);
  EXPECT_THAT(Verdicts(first),
              ElementsAre("never-unlocks violation", "fenced pass"));
  const Ran last =
      Shell(explore + "--target fenced --target=never-unlocks --target fenced");
  EXPECT_EQ(last.code, 1);
  EXPECT_THAT(last.out,
              testing::ContainsRegex(
                  "Verdicts:\n +fenced +pass\n +never-unlocks +violation\n"));
}

TEST_F(SeveralTargetsTest, RunGivesEachTargetItsScenarios) {
  const std::string run =
      "user_program run --seed 1 --rounds 1 --json --target plain --target "
      "cf-tree";
  const std::vector<json> usual = Shell(run).Objects();
  ASSERT_EQ(usual.size(), 2);
  EXPECT_EQ(usual[0]["scenario"], "mixed");
  EXPECT_EQ(usual[1]["scenario"], "default");
  EXPECT_THAT(
      Verdicts(Shell(run + " default hot-keys")),
      ElementsAre("plain pass", "plain pass", "cf-tree pass", "cf-tree pass"));
}

TEST_F(SeveralTargetsTest, AnErrorInOneStopsNoOther) {
  const Ran ran = Shell(
      "user_program explore --seed 1 --schedules 500 --json --target absent "
      "--target no-sites --target half-ported --target fenced");
  EXPECT_EQ(ran.code, 2);
  EXPECT_THAT(Verdicts(ran),
              ElementsAre("absent error", "no-sites error",
                          "half-ported inconclusive", "fenced pass"));
}

TEST_F(SeveralTargetsTest, AllIsEveryTargetOfTheProgramsOwn) {
  std::vector<std::string> own;
  for (const json& item : Shell("user_program list --json").Objects()) {
    if (item["name"] == "cf-tree") break;
    own.push_back(item["name"]);
  }
  // A scenario that cannot be loaded names each target at no cost.
  std::vector<std::string> tried;
  for (const json& outcome :
       Shell("user_program run absent.json --all --json").Objects())
    tried.push_back(outcome.at("target"));
  EXPECT_GT(own.size(), 10);
  EXPECT_EQ(tried, own);

  const Ran none = Shell("linstress run --all");
  EXPECT_EQ(none.code, 2);
  EXPECT_THAT(none.err, HasSubstr("no targets of its own"));
}

TEST_F(SeveralTargetsTest, MutateWritesAPageForEach) {
  const std::vector<json> outcomes =
      Shell(
          "user_program mutate --seed 1 --schedules 200 --json --target fenced "
          "--target tickets")
          .Objects();
  ASSERT_EQ(outcomes.size(), 2);
  EXPECT_EQ(outcomes[0]["report"], "out/mutate-fenced.html");
  EXPECT_EQ(outcomes[1]["report"], "out/mutate-tickets.html");
}

TEST_F(SeveralTargetsTest, ReplayTriesEach) {
  const std::string replay =
      "linstress replay " +
      ShellWord(SourcePath("scenarios/regressions/delete-ignores-rem")) +
      " --target cf-tree:delete-ignores-rem --target cf-tree --json";
  const Ran ran = Shell(replay);
  EXPECT_EQ(ran.code, 1);
  EXPECT_THAT(Verdicts(ran), ElementsAre("cf-tree:delete-ignores-rem violation",
                                         "cf-tree pass"));
  EXPECT_THAT(Shell(replay + " --break-at 1").err,
              HasSubstr("one target at a time"));
}

TEST_F(SeveralTargetsTest, EachHasACampaignOfItsOwn) {
  Write("plan.json", R"({"canaries": [], "jobs": [{"command": "explore"}]})");
  const std::string flags =
      " plan.json --seed 1 --duration 1ms --target never-unlocks --target "
      "cf-tree:original";
  const Ran ran = Shell("user_program campaign --json --out c" + flags);
  EXPECT_EQ(ran.code, 1);
  EXPECT_THAT(Verdicts(ran),
              ElementsAre("never-unlocks violation", "cf-tree:original pass"));
  EXPECT_EQ(Shell("user_program merge c/never-unlocks").code, 1);
  EXPECT_EQ(Shell("user_program merge c/cf-tree%3Aoriginal").code, 0);
  EXPECT_THAT(Shell("user_program campaign --save-plan saved.json" + flags).err,
              HasSubstr("one target at a time"));
  EXPECT_THAT(Shell(ShellWord(SourcePath("scripts/nightly.sh")) +
                    " --binary user_program --" + flags)
                  .err,
              HasSubstr("this runs one campaign"));
}

TEST_F(SeveralTargetsTest, ACampaignSaysWhenNoJobTakesTheTarget) {
  Write("plan.json", R"({"canaries": [], "jobs": [{"targets": "cf-tree"}]})");
  EXPECT_THAT(
      Shell("linstress campaign plan.json --duration 1ms --target citrus").err,
      HasSubstr("no job of this plan tests citrus"));
}

using RepeatedFlagTest = ShellTest;

TEST_F(RepeatedFlagTest, EverySuppressionFileCounts) {
  Write("accepted", "race:memory_cases.cc");
  Write("other", "race:NoSuchFunction");
  const std::string explore =
      "instrumented_program explore --target statistic --seed 1 --schedules "
      "2000 ";
  EXPECT_EQ(Shell(explore + "--suppress other").code, 1);
  EXPECT_EQ(Shell(explore + "--suppress accepted --suppress other").code, 0);
  EXPECT_EQ(Shell(explore + "--suppress absent --suppress accepted").code, 2);
}

TEST_F(RepeatedFlagTest, TheLastValueCountsAndAReplacedOneIsNamed) {
  const Ran ran =
      Shell("linstress run --seed 1 --seed 2 --rounds 1 --rounds 1 --json");
  EXPECT_EQ(ran.code, 0);
  EXPECT_EQ(ran.Objects().at(0)["seed"], 2);
  EXPECT_THAT(
      ran.err,
      HasSubstr(R"(warning: --seed takes one value, so "2" replaces "1")"));
  EXPECT_THAT(ran.err, testing::Not(HasSubstr("--rounds")));
}

}  // namespace
}  // namespace linstress

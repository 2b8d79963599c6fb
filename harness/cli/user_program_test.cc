// The command line of testing/user_program.cc.

#include "harness/testing/shell.h"

namespace linstress {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;
using ::testing::Not;

class UserProgramTest : public ShellTest {
 protected:
  json Outcome(const std::string& arguments) const {
    return Shell("user_program " + arguments + " --json").Objects().at(0);
  }

  void ExpectFoundAndReplayed(const std::string& target,
                              const std::string& strategy,
                              const std::string& kind) const {
    SCOPED_TRACE(target + " by " + strategy);
    const json found =
        Outcome("explore --seed 1 --duration 5m --second-look off --target " +
                target + " --strategy " + strategy);
    ASSERT_EQ(found["verdict"], "violation");
    EXPECT_EQ(found["failure"]["kind"], kind);
    const json replayed =
        Outcome("replay " + found["failure"]["bundle"].get<std::string>());
    EXPECT_EQ(replayed["verdict"], "violation");
    EXPECT_EQ(replayed["exact"], true);
  }
};

TEST_F(UserProgramTest, EveryStrategyFindsWhatIsEasyToPass) {
  for (const char* strategy : {"exhaustive", "pct", "random"}) {
    ExpectFoundAndReplayed("gives-up", strategy, "non-linearizable");
    ExpectFoundAndReplayed("exits", strategy, "crash");
    ExpectFoundAndReplayed("storing-stack", strategy, "non-linearizable");
  }
  const json exited = Outcome("run --target exits --duration 5m")["failure"];
  EXPECT_EQ(exited["kind"], "crash");
  EXPECT_TRUE(exited.contains("schedule"));
}

TEST_F(UserProgramTest, HalfPortedCodeIsNotExploredAndSaysSo) {
  for (const std::string limit :
       {"--strategy exhaustive", "--schedules 1000"}) {
    const Ran ran = Shell("user_program explore --target half-ported " + limit);
    EXPECT_EQ(ran.code, 3);
    EXPECT_THAT(ran.out, HasSubstr("not explored: insert, delete, contains"));
  }
  EXPECT_EQ(Shell("user_program explore --target no-sites").code, 2);
}

TEST_F(UserProgramTest, NoSitesIsAWarningWhateverTheVerdict) {
  for (const std::string target : {"no-sites", "half-ported", "plain"}) {
    const Ran ran =
        Shell("user_program run --rounds 3 --json --target " + target);
    EXPECT_THAT(ran.err, HasSubstr("warning: the target has no yield sites"));
    EXPECT_THAT(ran.Objects().at(0)["warnings"].dump(),
                HasSubstr("no yield sites"));
  }
}

TEST_F(UserProgramTest, WithNoScenarioItsOwnTargetsGetTheMixedOne) {
  EXPECT_EQ(Outcome("run --target plain --rounds 1")["scenario"], "mixed");
  EXPECT_EQ(Outcome("run --target cf-tree --rounds 1")["scenario"], "default");
  const json named = Outcome("run default --target plain --rounds 30");
  EXPECT_EQ(named["sizes"]["keys"], json::parse(R"({"least": 8, "most": 8})"));
  Write("plan.json", R"({"jobs": [{}]})");
  EXPECT_THAT(
      Outcome("campaign plan.json --target plain --duration 0.1s")["work"]
          .dump(),
      HasSubstr("mixed"));
}

TEST_F(UserProgramTest, ReplayGivesTheWarningsToo) {
  ASSERT_EQ(
      Shell(
          "user_program run --target gives-up --seed 1 --no-pin --duration 5m")
          .code,
      1);
  const Ran ran = Shell(
      "user_program replay out/failure-1 --target plain --duration 0.1s "
      "--json");
  EXPECT_THAT(ran.err, HasSubstr("warning: the target has no yield sites"));
  EXPECT_THAT(ran.Objects().at(0)["warnings"].dump(),
              HasSubstr("no yield sites"));
}

TEST_F(UserProgramTest, ACampaignWarnsEverywhereAndBorrowsNoCanary) {
  const Ran ran = Shell(
      "user_program campaign --target plain --duration 0.3s --out c && "
      "user_program merge c --out m");
  ASSERT_EQ(ran.code, 0) << ran.out << ran.err;
  for (const std::string& text :
       {ran.err, Read("c/summary.md"), Read("c/summary.json"),
        Read("c/junit.xml"), Read("m/summary.md"), Read("m/summary.json"),
        Read("m/junit.xml")}) {
    EXPECT_THAT(text, HasSubstr("the target has no yield sites"));
    EXPECT_THAT(text, HasSubstr("no canary vouches for plain"));
    EXPECT_THAT(text, HasSubstr("cannot be explored"));
    EXPECT_THAT(text, Not(HasSubstr("tree")));
    EXPECT_THAT(text, Not(HasSubstr("Canaries caught")));
  }
}

TEST_F(UserProgramTest, ACampaignTakesEveryTargetWithNoStrayWarning) {
  // That scenario is for sets, and its profile is for a built-in tree.
  Write("plan.json", R"({"every_target": true, "canaries": [], "jobs": [
    {"scenarios": ["backtracking"], "vary": false}]})");
  ASSERT_EQ(
      Shell("user_program campaign plan.json --save-plan saved.json").code, 0);
  const json summary = Outcome("campaign saved.json --duration 1us");
  EXPECT_THAT(summary["work"].dump(),
              testing::AllOf(HasSubstr("gives-up"), HasSubstr("hidden"),
                             HasSubstr("plain"), Not(HasSubstr("stack"))));
  EXPECT_THAT(summary["warnings"].dump(),
              Not(testing::ContainsRegex("leaves out|profile")));
}

TEST_F(UserProgramTest, OnlyACanaryOfItsOwnVouchesForATarget) {
  Write(
      "plan.json",
      R"({"canaries": ["cf-tree:rotate-skips-f7", "gives-up"], "jobs": [{}]})");
  const json summary =
      Outcome("campaign plan.json --target hidden --duration 0.1s");
  ASSERT_EQ(summary["canaries"].size(), 1);
  EXPECT_EQ(summary["canaries"][0]["target"], "gives-up");
  EXPECT_THAT(summary["warnings"].dump(),
              HasSubstr("cf-tree:rotate-skips-f7 says nothing"));
  EXPECT_THAT(summary["warnings"].dump(), Not(HasSubstr("no canary vouches")));
}

TEST_F(UserProgramTest, ALibraryThatHidesItsSymbolsHasItsSites) {
  const json tuned = Outcome(
      "tune --target hidden --compare default --rounds 1 --limit 5m --duration "
      "1ms");
  EXPECT_THAT(tuned.at("sites").dump(), HasSubstr("hidden_library.cc:"));
  EXPECT_THAT(Outcome("run --target hidden --rounds 1")["warnings"].dump(),
              HasSubstr("no yield sites in contains,"));
}

TEST_F(UserProgramTest, AMistakeInOneTargetStopsNoOther) {
  Write("s.json", R"({"target": "gives-up"})");
  const std::string program = "WITH_MISTAKE=1 user_program ";
  EXPECT_EQ(Shell(program + "explore s.json --seed 1 --duration 5m").code, 1);
  EXPECT_EQ(Shell(program + "replay out/failure-1").code, 1);
  EXPECT_THAT(Shell(program + "run").err, HasSubstr("did you mean \"queue\""));
}

TEST_F(UserProgramTest, ItsOwnTargetKeepsTheNameOfABuiltInOne) {
  const json ran = Outcome("run --target citrus --rounds 1");
  EXPECT_EQ(ran["verdict"], "pass");
  EXPECT_THAT(ran["warnings"].dump(), HasSubstr("no yield sites"));
}

TEST_F(UserProgramTest, OneLineOfTheListSpeaksOfTheTree) {
  EXPECT_EQ(Shell("user_program list | grep -ci tree").out, "1\n");
  EXPECT_EQ(Shell("user_program list --json | grep -c '\"cf-tree'").out,
            "23\n");
  EXPECT_EQ(Shell("user_program run --target cf-tree --rounds 1").code, 0);
  const Ran ran = Shell(R"((
    for command in run explore replay tune campaign; do user_program $command --help; done
    user_program run --target zzzzzz
    user_program explore --target half-ported --strategy exhaustive
    user_program explore --target gives-up --invariants on
    user_program run --target gives-up --seed 1 --duration 5m
    user_program replay out/failure-1
    cat out/failure-1/*) 2>&1 | grep -iE 'tree|\bCF\b')");
  EXPECT_EQ(ran.out, "");
}

}  // namespace

}  // namespace linstress

// The verdicts on testing/instrumented/engine_cases.cc.

#include "harness/testing/instrumented_test.h"

namespace linstress {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

class VerdictsTest : public InstrumentedTest {
 protected:
  static std::string Line(const std::string& text) {
    return SiteOf("engine_cases.cc", text);
  }
};

TEST_F(VerdictsTest, AThreadThatEndsUnjoinedCausesNoRace) {
  for (const char* target : {"loader", "shared-job"}) ExpectPass(target, 1500);
}

TEST_F(VerdictsTest, ThereMayBe256Threads) {
  ExpectPass("crowd", 8);
  EXPECT_THAT(Explore("crowd:too-large", 8)["reason"],
              HasSubstr("starting a 257th thread"));
}

TEST_F(VerdictsTest, TheLastOf256ThreadsCanRace) {
  const Json failure = Explore("crowd:broken", 8).at("failure");
  EXPECT_EQ(failure["kind"], "data-race");
  EXPECT_THAT(failure["summary"], HasSubstr("spawned 255"));
}

TEST_F(VerdictsTest, WhatTheWarmUpAndTheTearDownFindIsReportedAndReplays) {
  for (const std::string strategy : {"mixed", "exhaustive"}) {
    for (const char* target : {"first-use:broken", "tear-down:broken"})
      EXPECT_THAT(SummaryOf(target, "crash", "--seed 1 --strategy " + strategy),
                  HasSubstr("SIGABRT"));
  }
  EXPECT_THAT(SummaryOf("shared-tear-down:broken", "crash"),
              HasSubstr("use after free at " + Line("*word = 1")));
}

TEST_F(VerdictsTest, AnAcceptedRaceHidesNoOther) {
  for (const char* target : {"benign:broken", "bracketed:broken"})
    EXPECT_THAT(SummaryOf(target, "data-race"),
                HasSubstr(Line("real = real + 1")));
}

TEST_F(VerdictsTest, APassSaysWhatOnlyAnAcceptedRaceOrders) {
  const Json outcome = Explore("plain-flag", 5000);
  EXPECT_EQ(outcome["verdict"], "pass") << outcome.dump(2);
  EXPECT_THAT(outcome.at("warnings").dump(),
              AllOf(HasSubstr("only an accepted race orders"),
                    HasSubstr(Line("value = 1;"))));
}

TEST_F(VerdictsTest, TheBackgroundTaskRunsForAsLongAsAnOperationNeedsIt) {
  ExpectPass("back-pressure", 20'000);
  ExpectPass("grace", 1000);
  for (const char* target : {"backlog", "ticks"}) {
    const Json outcome = Explore(target, 64);
    EXPECT_EQ(outcome["verdict"], "pass") << outcome.dump(2);
    EXPECT_THAT(outcome.at("warnings"),
                testing::ElementsAre(HasSubstr("the extra steps ran only")));
  }
  EXPECT_THAT(SummaryOf("back-pressure:broken", "deadlock"),
              HasSubstr("10,000 more background steps did not help"));
  EXPECT_EQ(Explore("grace:broken", 1000).at("failure")["kind"], "hang");
}

TEST_F(VerdictsTest, ExhaustiveSetUpsGiveEachKeyItsOwnValue) {
  FailureOf("scratch:broken", "non-linearizable", "--strategy exhaustive");
}

TEST_F(VerdictsTest, ExhaustiveSearchHasNoMoreWorkersThanGroups) {
  FailureOf("one-group:broken", "non-linearizable", "--strategy exhaustive");
  EXPECT_THAT(Explore("owner", 1'000'000, "--strategy exhaustive")["space"],
              HasSubstr("1 worker with"));
}

TEST_F(VerdictsTest, APointerIntoAnEarlierStructureDangles) {
  EXPECT_THAT(SummaryOf("cached:broken", "crash"),
              AllOf(HasSubstr("use after free at " + Line("++*cached")),
                    HasSubstr("an earlier execution")));
}

TEST_F(VerdictsTest, ABriefPassSaysSo) {
  const Json outcome =
      Run("explore --seed 1 --target long-scan --duration 1ms");
  EXPECT_GT(outcome["programs"], 0);
  EXPECT_THAT(outcome.at("warnings").dump(),
              HasSubstr("this pass says little"));
}

TEST_F(VerdictsTest, ABundleOfAnOwnModelReplaysOnItsFixedTwin) {
  FailureOf("numbers:broken", "non-linearizable");
  EXPECT_EQ(Run("replay copy --target numbers")["verdict"], "pass");
}

TEST_F(VerdictsTest, AWaitForALockIsNoLostWakeUp) {
  EXPECT_THAT(
      SummaryOf("holds:broken", "deadlock"),
      AllOf(HasSubstr("for a lock that"), Not(HasSubstr("lost wake-up"))));
}

TEST_F(VerdictsTest, TheFixForAWaitIsItsOrder) {
  const Json failure = FailureOf("waits-relaxed:broken", "data-race");
  ASSERT_EQ(failure["strengthen"].size(), 1) << failure.dump(2);
  EXPECT_EQ(failure["strengthen"][0]["site"], Line("done.wait("));
  EXPECT_EQ(failure["strengthen"][0]["to"], "acquire");
}

TEST_F(VerdictsTest, ALongLoopIsNoHang) { ExpectPass("long-scan", 4); }

TEST_F(VerdictsTest, PlainAccessesAreCheckedForRaces) {
  ExpectPass("owner", 2000);
  FailureOf("owner:broken", "data-race");
  ExpectPass("owner", 2000, "--seed 1 --races off");
}

TEST_F(VerdictsTest, ResultsThatVaryAreNoViolation) {
  for (const std::string target :
       {"addresses:unrepeatable", "bucket:unrepeatable",
        "stripes:unrepeatable"}) {
    EXPECT_NE(Explore(target, 5000)["verdict"], "violation") << target;
    EXPECT_NE(Run("run --seed 1 --rounds 200 --target " + target)["verdict"],
              "violation")
        << target;
  }
}

TEST_F(VerdictsTest, AStaticLockStaysHeldBetweenExecutions) {
  ExpectPass("slots", 2000);
  EXPECT_THAT(SummaryOf("registry:broken", "deadlock"),
              HasSubstr(Line("lock(registry)")));
}

TEST_F(VerdictsTest, ExhaustiveSearchSwitchesJustBeforeAWait) {
  for (const char* target : {"stop:broken", "futex-stop:broken"})
    FailureOf(target, "deadlock", "--seed 1 --strategy exhaustive");
}

TEST_F(VerdictsTest, ABackgroundStepThatIsWaitedForCanRaceWithTheWait) {
  FailureOf("requests:broken", "deadlock");
  EXPECT_THAT(
      Explore("requests:broken", 1'000'000, "--seed 1 --strategy exhaustive")
          .at("warnings")
          .dump(),
      HasSubstr("the extra steps ran only"));
}

TEST_F(VerdictsTest, AnAssertionThatHoldsHidesNoRace) {
  EXPECT_THAT(SummaryOf("asserts:broken", "data-race"),
              HasSubstr(Line("++calls, 0")));
}

TEST_F(VerdictsTest, TheFastPathsChangeNoVerdict) {
  for (const std::string target :
       {"loader", "shared-job", "back-pressure", "owner", "treiber",
        "benign:broken", "unpublished", "frees-early", "mutex:early"}) {
    const std::string explore =
        " instrumented_program explore --seed 1 --schedules 2000 --json "
        "--second-look off --target " +
        target;
    EXPECT_EQ(Shell("LINSTRESS_FAST_PATHS=off" + explore).code,
              Shell(explore).code)
        << target;
  }
}

}  // namespace
}  // namespace linstress

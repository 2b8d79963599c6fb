#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

// The first suite runs at each level of optimization, and the second at one.
class TimeoutsTest : public OrdinaryTest {};
class MoreTimeoutsTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(TimeoutsTest);
INSTANTIATE_TEST_SUITE_P(, MoreTimeoutsTest, testing::Values("O2"));

TEST_P(TimeoutsTest, ALongOneWaitsForThreadsThatCanRun) {
  ExpectPass("watchdog", 3000);
}

TEST_P(TimeoutsTest, ALongOneDoesNotHideALostWakeUp) {
  EXPECT_THAT(SummaryOf("never-notifies:broken", "deadlock"),
              AllOf(StartsWith("lost wake-up"),
                    EndsWith(SiteOf("timeouts.cc", "while (items.empty())") +
                             ", with a timeout of 1 h")));
}

TEST_P(MoreTimeoutsTest, TheFlagSaysWhichMayEndAtAnyStep) {
  const std::string site = SiteOf("timeouts.cc", "try_lock_for");
  ExpectPass("watchdog:second", 3000);
  EXPECT_THAT(SummaryOf("watchdog:hasty", "crash"),
              EndsWith("; this needs the 1 ms timeout at " + site + " to end"));
  ExpectPass("watchdog:hasty", 3000, "--seed 1 --timeouts idle");
  EXPECT_THAT(SummaryOf("watchdog", "crash", "--seed 1 --timeouts any"),
              EndsWith("; this needs the 1 h timeout at " + site + " to end"));
}

TEST_P(MoreTimeoutsTest, ASleepOrdersNothing) {
  EXPECT_THAT(SummaryOf("sleeps-on-it:broken", "crash"),
              HasSubstr("this needs the 20 ms sleep at " +
                        SiteOf("timeouts.cc", "(20ms)")));
  ExpectPass("sleeps-on-it:broken", 300, "--seed 1 --timeouts idle");
}

TEST_P(MoreTimeoutsTest, TheEarliestLongOneEndsFirst) {
  ExpectPass("awaits-sleeper", 300);
  ExpectPass("awaits-loop", 100);
  EXPECT_THAT(SummaryOf("awaits-sleeper:broken", "crash"),
              Not(HasSubstr("this needs")));
}

TEST_P(MoreTimeoutsTest, ALongOneEndsBesideThreadsThatGetNowhere) {
  for (const std::string flag : {"short", "idle"}) {
    ExpectPass("beside-spinner", 100, "--seed 1 --timeouts " + flag);
    ExpectPass("beside-poller", 100, "--seed 1 --timeouts " + flag);
  }
  FailureOf("after-spinning:broken", "crash");
}

TEST_P(MoreTimeoutsTest, AWakeUpIsLostOnlyIfNothingComesInTime) {
  for (const std::string flag : {"short", "any", "idle"}) {
    const std::string more = "--seed 1 --timeouts " + flag;
    for (const char* target : {"put-notifies", "ticker-notifies",
                               "background-notifies", "looks-again"})
      ExpectPass(target, 500, more);
    EXPECT_THAT(SummaryOf("never-notifies:broken", "deadlock", more),
                StartsWith("lost wake-up"));
  }
  EXPECT_THAT(SummaryOf("ticker-notifies:broken", "deadlock"),
              StartsWith("lost wake-up"));
}

TEST_P(MoreTimeoutsTest, TheScenarioSaysHowLongIsTooLong) {
  Write("strict.json", R"({"hang_timeout": "1.5s"})");
  EXPECT_THAT(SummaryOf("looks-again", "deadlock", "strict.json --seed 1"),
              EndsWith("with a timeout of 2 s"));
}

TEST_P(MoreTimeoutsTest, ShortWaitsDoNotUseUpALongDeadline) {
  ExpectPass("polls-until-deadline", 3000);
  ExpectPass("naps-until-deadline", 300);
  FailureOf("polls-until-deadline", "crash", "--seed 1 --timeouts any");
}

}  // namespace
}  // namespace linstress

#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

// The first suite runs at each level of optimization, and the second at one.
class SpuriousTest : public OrdinaryTest {};
class MoreSpuriousTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(SpuriousTest);
INSTANTIATE_TEST_SUITE_P(, MoreSpuriousTest, testing::Values("O2"));

TEST_P(SpuriousTest, AWaitMayWakeForNoReason) {
  ExpectPass("waits-once", 300);
  EXPECT_THAT(SummaryOf("waits-once:broken", "crash"),
              EndsWith("; this needs a spurious wake-up at " +
                       SiteOf("spurious.cc", "if (!ready) changed.wait")));
}

TEST_P(SpuriousTest, AWeakExchangeMayFailForNoReason) {
  if (BuiltByClang()) {
    EXPECT_THAT(Explore("weak-once:broken", 2000).at("warnings").dump(),
                HasSubstr("none failed spuriously at " +
                          SiteOf("spurious.cc", "if (kBroken) return")));
    return;
  }
  ExpectPass("weak-once", 2000);
  EXPECT_THAT(SummaryOf("weak-once:broken", "crash"),
              EndsWith("; this needs the weak compare-and-exchange at " +
                       SiteOf("spurious.cc", "if (kBroken) return") +
                       " to fail spuriously"));
}

TEST_P(MoreSpuriousTest, TheSyncPolicysWeakExchangeMayFailToo) {
  ExpectPass("weak-policy", 2000);
  EXPECT_THAT(SummaryOf("weak-policy:broken", "crash"),
              EndsWith("to fail spuriously"));
}

TEST_P(MoreSpuriousTest, AThreadMayMoveToAnotherProcessor) {
  ExpectPass("per-processor", 2000);
  if (sysconf(_SC_NPROCESSORS_CONF) == 1) GTEST_SKIP() << "one processor";
  EXPECT_THAT(SummaryOf("per-processor:broken", "crash"),
              HasSubstr("this needs the thread to be on another processor"));
}

TEST_P(MoreSpuriousTest, TheFlagTurnsThemOff) {
  for (const char* target :
       {"waits-once:broken", "weak-once:broken", "per-processor:broken"})
    ExpectPass(target, 300, "--seed 1 --spurious off");
}

TEST_P(MoreSpuriousTest, ExhaustiveSearchTriesOne) {
  if (BuiltByClang()) GTEST_SKIP() << "no exchange is known to be weak";
  const std::string explore = "explore --strategy exhaustive --target ";
  EXPECT_THAT(Run(explore + "weak-once")["space"],
              HasSubstr("and 1 spurious event"));
  EXPECT_THAT(Run(explore + "weak-once --spurious off")["space"],
              Not(HasSubstr("spurious")));
  EXPECT_EQ(Run(explore + "weak-once:broken")["verdict"], "violation");
}

TEST_P(MoreSpuriousTest, ShrinkingLeavesNoneThatIsNotNeeded) {
  for (const std::string seed : {"1", "2", "3"}) {
    EXPECT_THAT(SummaryOf("needs-none:broken", "crash", "--seed " + seed),
                Not(HasSubstr("this needs")));
  }
}

}  // namespace
}  // namespace linstress

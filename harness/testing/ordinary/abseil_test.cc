#include "absl/base/config.h"
#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

constexpr bool kIsModelled = ABSL_LTS_RELEASE_VERSION == 20220623;

// The first suite runs at each level of optimization, and the second at one.
class AbseilTest : public OrdinaryTest {};
class MoreAbseilTest : public OrdinaryTest {
 protected:
  void SetUp() override {
    if (!kIsModelled) GTEST_SKIP() << "This release of Abseil has no models";
  }
};
LINSTRESS_AT_EACH_LEVEL(AbseilTest);
INSTANTIATE_TEST_SUITE_P(, MoreAbseilTest, testing::Values("O2"));

TEST_P(AbseilTest, AMutexIsModelledOrSteppedThrough) {
  if (kIsModelled) {
    ExpectPass("abseil", 3000);
  } else {
    const Json outcome = Explore("abseil", 3000);
    EXPECT_EQ(outcome["verdict"], "pass");
    EXPECT_THAT(outcome.at("warnings").dump(), HasSubstr("no instrumentation"));
  }
  FailureOf("abseil:broken", "crash");
}

TEST_P(AbseilTest, ATraceHasTheUsersLines) {
  FailureOf("abseil-set:broken", "non-linearizable");
  EXPECT_THAT(Read("copy/schedule.json"),
              AllOf(HasSubstr(SiteOf("abseil.cc", "Hold inserting")),
                    Not(HasSubstr("mutex.h"))));
}

TEST_P(MoreAbseilTest, TheModelsAgreeWithTheLibrary) {
  for (const std::string target :
       {"abseil-set", "abseil-readers", "abseil-lock-when", "abseil-await",
        "abseil-signal", "abseil-times-out", "abseil-notifies",
        "abseil-gathers"}) {
    ExpectPass(target, 500);
    EXPECT_EQ(Run("run --rounds 2 --threads 2 --target " + target)["verdict"],
              "pass")
        << target;
  }
}

TEST_P(MoreAbseilTest, RacesAreJudged) {
  EXPECT_THAT(SummaryOf("abseil-readers:broken", "data-race"),
              HasSubstr(SiteOf("abseil.cc", "if (kBroken) ++value")));
  EXPECT_THAT(SummaryOf("abseil-notifies:broken", "data-race"),
              HasSubstr(SiteOf("abseil.cc", "if (kBroken) value = 1")));
}

TEST_P(MoreAbseilTest, WaitsAndAssertionsFailAsTheStandardsDo) {
  FailureOf("abseil-waits-once:broken", "crash");
  EXPECT_THAT(SummaryOf("abseil-signal:broken", "deadlock"),
              StartsWith("lost wake-up"));
  EXPECT_THAT(SummaryOf("abseil-asserts:broken", "crash"),
              HasSubstr(SiteOf("abseil.cc", "{ guard.AssertHeld(); }")));
}

}  // namespace
}  // namespace linstress

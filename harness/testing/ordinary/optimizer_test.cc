#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::HasSubstr;

class OptimizerTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(OptimizerTest);

TEST_P(OptimizerTest, LoadsOnlyTheSideThatAFlagChooses) {
  if (!BuiltByClang()) return ExpectPass("flag-chooses", 2000);
  const Json outcome = Explore("flag-chooses", 2000);
  if (outcome["verdict"] == "pass") return;
  EXPECT_THAT(outcome.at("failure").value("summary", ""),
              HasSubstr("Clang's optimizer can add a read"));
}

TEST_P(OptimizerTest, ReportsNoLoadThatTheSourceLacks) {
  for (const char* target : {"loop-invariant", "merged-test", "merged-words",
                             "merged-bits", "merged-pairs"})
    ExpectPass(target, 2000);
}

TEST_P(OptimizerTest, WarnsIfAMergedTestMayNotHaveReadTheField) {
  // GCC 16 does not merge these two loads.
  if (GetParam() == "O0" || BuiltByClang() || __GNUC__ >= 16)
    return ExpectPass("merged-guard", 2000);
  const Json outcome = Explore("merged-guard", 2000);
  EXPECT_EQ(outcome["verdict"], "pass");
  EXPECT_THAT(outcome.at("warnings").dump(),
              HasSubstr(SiteOf("optimizer.cc", "open == 1")));
}

TEST_P(OptimizerTest, StillFindsRacesOnWideLoads) {
  EXPECT_THAT(
      SummaryOf("merged-test:broken", "data-race"),
      HasSubstr("reads at " + SiteOf("optimizer.cc", "The merged test")));
  EXPECT_EQ(Explore("wide-copy:broken", 2000).at("failure")["kind"],
            "data-race");
}

TEST_P(OptimizerTest, SeesAStructThatIsPassedOrReturned) {
  ExpectPass("by-value", 2000);
  for (const char* how : {"passes", "returns"}) {
    for (const int words : {2, 4, 64}) {
      const std::string target = absl::StrCat(how, "-", words, ":broken");
      EXPECT_EQ(Explore(target, 2000)["failure"]["kind"], "data-race")
          << target;
    }
  }
}

}  // namespace
}  // namespace linstress

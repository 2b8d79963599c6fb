#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

class AssemblyTest : public OrdinaryTest {
 protected:
  static std::string Site(const std::string& text) {
    return SiteOf("assembly.cc", text);
  }
};
LINSTRESS_AT_EACH_LEVEL(AssemblyTest);

TEST_P(AssemblyTest, EachAccessIsAStep) {
  ExpectPass("assembly", 4000);
  EXPECT_THAT(FailureOf("assembly:broken", "crash")["schedule"]["trace"],
              HasSubstr(Site("lock\\n\\tcmpxchgq")));
}

TEST_P(AssemblyTest, AnInstructionMayBeWrittenAsBytes) {
  ExpectPass("spelt-out", 500);
  FailureOf("spelt-out:broken", "crash");
}

TEST_P(AssemblyTest, AnUpdateWithNoLockIsTwoSteps) {
  ExpectPass("adds", 4000);
  FailureOf("adds:broken", "non-linearizable");
}

TEST_P(AssemblyTest, ItOrdersPlainAccesses) {
  ExpectPass("spin-locked", 4000);
  EXPECT_THAT(SummaryOf("spin-locked:broken", "data-race"),
              HasSubstr(Site("guarded += 2")));
  EXPECT_THAT(SummaryOf("fills:broken", "data-race"),
              HasSubstr(Site("rep stosb")));
}

TEST_P(AssemblyTest, ALoadMissesOnlyWhatIsInAStoreBuffer) {
  EXPECT_THAT(FailureOf("flags:broken", "crash")["schedule"]["trace"],
              HasSubstr("(stale: misses step"));
  for (const char* fenced : {"flags-mfence", "flags-locked-add", "flags-atomic",
                             "flags-intrinsic", "flags-cpuid"})
    ExpectPass(fenced, 8000);
  EXPECT_EQ(Explore("flags-sfence:broken", 8000)["verdict"], "violation");
  ExpectPass("agrees-on-order", 30'000, "--seed 1 --threads 4 --operations 1");
}

TEST_P(AssemblyTest, HooksChangeNoRegister) {
  ExpectPass("keeps-registers", 4000);
}

TEST_P(AssemblyTest, VolatileIsAtomicOnRequest) {
  EXPECT_THAT(FailureOf("volatile", "data-race")["hints"].dump(),
              HasSubstr("--volatile atomic"));
  ExpectPass("volatile", 8000, "--seed 1 --volatile atomic");
  const Json failure =
      FailureOf("volatile:broken", "data-race", "--seed 1 --volatile atomic");
  EXPECT_THAT(failure["summary"],
              HasSubstr(Site("slots[at % slots.size()] = value")));
  EXPECT_THAT(failure["schedule"]["trace"], HasSubstr(":= 1"));
}

TEST_P(AssemblyTest, OnlyHarmlessRacingReadsAreTolerated) {
  const std::string flags = "--seed 1 --volatile atomic";
  FailureOf("recycles", "data-race");
  const Json outcome = Explore("recycles", 8000, flags);
  EXPECT_EQ(outcome["verdict"], "pass");
  for (const char* read : {"next[seen % 4]", "(seen = head)"})
    EXPECT_THAT(outcome["warnings"].dump(), HasSubstr(Site(read)));
  EXPECT_THAT(SummaryOf("recycles:broken", "data-race", flags),
              HasSubstr(Site("next[seen % 4]")));
  FailureOf("peeks:broken", "data-race", flags);
}

TEST_P(AssemblyTest, AToleratedReadAcquires) {
  EXPECT_EQ(Explore("relays", 300, "--seed 1 --volatile atomic")["verdict"],
            "pass");
}

TEST_P(AssemblyTest, EachAccessIsAYieldSite) {
  for (const auto& [target, sites] :
       {std::pair("adds", 2), std::pair("volatile", 6)}) {
    const Json outcome = Run(absl::StrCat(
        "run --target ", target, " --volatile atomic --seed 1 --rounds 20"));
    EXPECT_EQ(outcome["verdict"], "pass");
    EXPECT_EQ(outcome["sites_reached"], sites) << target;
  }
}

}  // namespace
}  // namespace linstress

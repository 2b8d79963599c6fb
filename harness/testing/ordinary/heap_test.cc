#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class HeapTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(HeapTest);

TEST_P(HeapTest, SaysThatAFailureNeedsMemoryThatWasNeverWritten) {
  ExpectPass("uninitialized", 1000);
  EXPECT_THAT(SummaryOf("uninitialized:broken", "crash"),
              HasSubstr("never written"));
}

TEST_P(HeapTest, FindsAWriteJustAfterABlock) {
  ExpectPass("overruns", 1000);
  EXPECT_THAT(
      SummaryOf("overruns:broken", "crash"),
      AllOf(HasSubstr("out of bounds at " + SiteOf("heap.cc", "The overrun")),
            HasSubstr("writes just after a block of 24 bytes, which main "
                      "allocated at " +
                      SiteOf("heap.cc", "new int64_t[kSize]")),
            Not(HasSubstr("never written"))));
}

TEST_P(HeapTest, WarnsOfALeakWithItsLine) {
  ExpectPass("leaks", 1000);
  const Json outcome = Explore("leaks:broken", 1000);
  EXPECT_EQ(outcome["verdict"], "pass");
  ASSERT_EQ(outcome.at("warnings").size(), 1);
  EXPECT_THAT(outcome["warnings"].dump(),
              HasSubstr("8 bytes that is allocated at " +
                        SiteOf("heap.cc", "The leak")));
}

class OptimizedHeapTest : public OrdinaryTest {};
INSTANTIATE_TEST_SUITE_P(, OptimizedHeapTest, testing::Values("O2"),
                         [](const auto& level) { return level.param; });

TEST_P(OptimizedHeapTest, FillsMemoryInAnExhaustiveSearch) {
  EXPECT_THAT(Explore("uninitialized:broken", 1000, "--strategy exhaustive")
                  .at("failure")
                  .value("summary", ""),
              HasSubstr("never written"));
}

TEST_P(OptimizedHeapTest, FillsAllOfABlockOrSaysThatItDidNot) {
  EXPECT_THAT(SummaryOf("uninitialized-end:broken", "crash"),
              HasSubstr("never written"));
  EXPECT_THAT(Explore("uninitialized-far-end:broken", 1).at("warnings").dump(),
              HasSubstr("17,000,000 bytes was zero after its first 16 MiB"));
}

TEST_P(OptimizedHeapTest, SaysWhenLeaksCouldNotBeJudged) {
  EXPECT_THAT(Explore("leaks-beside-spinner:broken", 100, "--seed 1 --leaks on")
                  .at("warnings")
                  .dump(),
              HasSubstr("were not checked for leaks"));
}

TEST_P(OptimizedHeapTest, KnowsTheBoundsOfABlockToTheByte) {
  ExpectPass("allocates", 200);
  EXPECT_THAT(SummaryOf("underruns:broken", "crash"),
              HasSubstr("writes 2 bytes before a block of 21 bytes"));
  EXPECT_THAT(SummaryOf("runs-on:broken", "crash"),
              HasSubstr("writes 1 byte too far in a block of 21 bytes"));
}

TEST_P(OptimizedHeapTest, MakesALeakAFailureOrIgnoresIt) {
  ExpectPass("leaks:broken", 1000, "--seed 1 --leaks off");
  const Json failure =
      FailureOf("leaks-rarely:broken", "leak", "--seed 1 --leaks on");
  EXPECT_THAT(failure.value("summary", ""),
              HasSubstr("allocates 8 bytes at " +
                        SiteOf("heap.cc", "only.compare_exchange_strong")));
}

TEST_P(OptimizedHeapTest, TakesWhatIsStillReachedForKept) {
  for (const std::string place :
       {"by-static", "by-thread-local", "by-key", "by-older-block",
        "before-main", "by-mapping", "with-tags", "by-thread"})
    ExpectPass("kept-" + place, 500, "--seed 1 --leaks on");
}

}  // namespace
}  // namespace linstress

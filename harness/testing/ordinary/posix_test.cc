#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::HasSubstr;

// The first suite runs at each level of optimization, and the second at one.
class PosixTest : public OrdinaryTest {};
class MorePosixTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(PosixTest);
INSTANTIATE_TEST_SUITE_P(, MorePosixTest, testing::Values("O2"));

TEST_P(PosixTest, ALockMayPreferWriters) {
  ExpectPass("reads-once", 2000);
  ExpectPass("reads-twice", 2000);
  EXPECT_THAT(
      SummaryOf("reads-twice:broken", "deadlock"),
      HasSubstr(SiteOf("posix.cc", "if (kTwice)") + " to read, behind thread"));
}

TEST_P(MorePosixTest, TheModelsAgreeWithTheCLibrary) {
  for (const std::string target : {"bad-times", "rounds", "joins", "c11"}) {
    ExpectPass(target, 300);
    EXPECT_EQ(Run("run --rounds 2 --threads 2 --target " + target)["verdict"],
              "pass")
        << target;
  }
}

TEST_P(MorePosixTest, WhatIsNotModelledIsNoFailure) {
  ExpectPass("robust", 300);
  ExpectPass("small-stack", 300);
  EXPECT_THAT(Explore("robust-abandoned", 300).value("reason", ""),
              HasSubstr("holds a robust mutex, at " +
                        SiteOf("posix.cc", "pthread_mutex_consistent")));
  EXPECT_THAT(Explore("large-stack", 300).value("reason", ""),
              HasSubstr("MiB of stack"));
}

TEST_P(MorePosixTest, TheModelsOrderNoMoreThanTheyMust) {
  if (BuiltByClang()) {
    for (const char* target : {"rounds:broken", "c11:broken"}) {
      EXPECT_THAT(
          Explore(target, 1000).dump(),
          testing::ContainsRegex("data-race|members of its own locals"));
    }
    return;
  }
  EXPECT_THAT(SummaryOf("rounds:broken", "data-race"),
              HasSubstr(SiteOf("posix.cc", "slots[me] = 2")));
  EXPECT_THAT(SummaryOf("c11:broken", "data-race"),
              HasSubstr(SiteOf("posix.cc", "box.full = true")));
  FailureOf("joins:broken", "crash");
}

}  // namespace
}  // namespace linstress

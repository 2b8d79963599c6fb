#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

class IntrinsicsTest : public OrdinaryTest {
 protected:
  std::string Warnings(const std::string& target) const {
    return Explore(target, 200).at("warnings").dump();
  }
  std::string KindOfFailure(const std::string& target) const {
    return Explore(target, 2000).at("failure").at("kind");
  }
};
LINSTRESS_AT_EACH_LEVEL(IntrinsicsTest);

TEST_P(IntrinsicsTest, ALongDoubleIsSeen) {
  ExpectPass("long-double", 200);
  EXPECT_EQ(KindOfFailure("long-double:broken"), "data-race");
}

TEST_P(IntrinsicsTest, ALoopThatCouldUseVectorsIsSeen) {
  ExpectPass("fills-pairs", 200);
  EXPECT_EQ(KindOfFailure("fills-pairs:broken"), "data-race");
}

TEST_P(IntrinsicsTest, ANonTemporalStoreIsSeenButNotItsOrder) {
  EXPECT_EQ(KindOfFailure("streams-out:broken"), "data-race");
  EXPECT_THAT(Warnings("streams-out"),
              HasSubstr("non-temporal store of the instruction at " +
                        SiteOf("intrinsics.cc", "The stream")));
}

TEST_P(IntrinsicsTest, AVectorIsSeenUnlessItIsMasked) {
  if (__builtin_cpu_supports("avx2") == 0) GTEST_SKIP() << "there is no AVX2";
  ExpectPass("stores-wide", 200);
  EXPECT_EQ(KindOfFailure("stores-wide:broken"), "data-race");
  EXPECT_THAT(Warnings("stores-masked:broken"),
              HasSubstr("inside the instruction at " +
                        SiteOf("intrinsics.cc", "The mask")));
}

}  // namespace
}  // namespace linstress

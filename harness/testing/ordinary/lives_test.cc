#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;

class LivesTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(LivesTest);

TEST_P(LivesTest, FirstUseIsRaced) {
  ExpectPass("lazy-static", 2000);
  EXPECT_THAT(SummaryOf("lazy-static:broken", "data-race"),
              AllOf(HasSubstr(SiteOf("lives.cc", "table == nullptr")),
                    HasSubstr("first use")));
  ExpectPass("starts-once", 2000);
  FailureOf("starts-once:broken", "crash");
  EXPECT_THAT(SummaryOf("registers:broken", "data-race"),
              HasSubstr(SiteOf("lives.cc", "++registered")));
}

TEST_P(LivesTest, ThreadsEndAfterTheStructure) {
  ExpectPass("signs-out", 2000);
  EXPECT_THAT(SummaryOf("signs-out:broken", "crash"),
              AllOf(HasSubstr("use after free at " +
                              SiteOf("lives.cc", "++*departures")),
                    HasSubstr("as the threads ended")));
}

}  // namespace
}  // namespace linstress

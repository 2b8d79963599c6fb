#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class LibraryTest : public OrdinaryTest {};
LINSTRESS_AT_EACH_LEVEL(LibraryTest);

TEST_P(LibraryTest, SeesACopyOfKnownSize) {
  EXPECT_THAT(SummaryOf("copies:broken", "data-race"),
              HasSubstr("writes at " + SiteOf("library.cc", "The copy") +
                        " (in memcpy)"));
}

TEST_P(LibraryTest, SeesWhatIsPrinted) {
  EXPECT_THAT(
      SummaryOf("prints:broken", "data-race"),
      HasSubstr(SiteOf("library.cc", "snprintf(text") + " (in snprintf)"));
}

TEST_P(LibraryTest, SeesTheLinksOfAList) {
  EXPECT_THAT(SummaryOf("splices:broken", "data-race"),
              HasSubstr(SiteOf("library.cc", "order.splice") +
                        " (in std::list::splice)"));
}

class OptimizedLibraryTest : public OrdinaryTest {};
INSTANTIATE_TEST_SUITE_P(, OptimizedLibraryTest, testing::Values("O2"),
                         [](const auto& level) { return level.param; });

// The broken twin writes the last byte that the call touches, and the other the
// byte after that.
TEST_P(OptimizedLibraryTest, SeesExactlyTheBytesThatACallTouches) {
  for (const std::string name : {
           "memcpy",     "memmove", "memset", "assign",      "copy",
           "fill",       "memcmp",  "strcmp", "strncasecmp", "strlen",
           "strcpy",     "strncpy", "strcat", "strchr",      "strstr",
           "memchr",     "strspn",  "strsep", "strtol",      "strdup",
           "snprintf",   "sprintf", "string", "getenv",      "exception",
           "rand_r",     "frexp",   "clock",  "spin_init",   "attributes",
           "memcmp-odd", "compare",
       }) {
    SCOPED_TRACE(name);
    ExpectPass("touches-" + name, 200);
    EXPECT_EQ(Explore("touches-" + name + ":broken", 200)["failure"]["kind"],
              "data-race");
  }
}

TEST_P(OptimizedLibraryTest, WarnsOfAFormatThatItCannotFollow) {
  EXPECT_THAT(Explore("prints-numbered", 200).at("warnings").dump(),
              HasSubstr("printf (called at " + SiteOf("library.cc", "%1$s")));
}

TEST_P(OptimizedLibraryTest, AJoinChangesItsObjectLast) {
  ExpectPass("joins-object", 500);
  EXPECT_THAT(SummaryOf("joins-object:broken", "data-race"),
              HasSubstr("writes at " + SiteOf("library.cc", "The join")));
}

TEST_P(OptimizedLibraryTest, SeesTheLinksOfAMapAndNotItsElements) {
  ExpectPass("rebalances", 2000);
  EXPECT_THAT(SummaryOf("rebalances:broken", "data-race"),
              AllOf(HasSubstr(SiteOf("library.cc", "std::next(kept)") +
                              " (in std::next)"),
                    HasSubstr("(in std::map::")));
}

TEST_P(OptimizedLibraryTest, KeepsListsAndTreesRight) {
  EXPECT_EQ(Explore("containers", 1)["verdict"], "pass");
}

TEST_P(OptimizedLibraryTest, BlamesTheLibraryForARaceOfItsOwn) {
  const Json outcome = Explore("atomic-shared-ptr", 2000);
  if (outcome["verdict"] == "pass")
    GTEST_SKIP() << "this library has no such race";
  EXPECT_THAT(outcome.at("failure").value("summary", ""),
              AllOf(HasSubstr("(in std::atomic::load)"),
                    HasSubstr("the race is inside the standard library")));
}

}  // namespace
}  // namespace linstress

#include "harness/detectors/suppressions.h"

#include <gmock/gmock.h>

#include "harness/testing/support.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

using ::testing::HasSubstr;

bool MatchesByTrial(std::string_view pattern, std::string_view name) {
  if (pattern.empty()) return name.empty();
  if (pattern[0] != '*')
    return !name.empty() && name[0] == pattern[0] &&
           MatchesByTrial(pattern.substr(1), name.substr(1));
  return MatchesByTrial(pattern.substr(1), name) ||
         (!name.empty() && MatchesByTrial(pattern, name.substr(1)));
}

TEST(SuppressionsTest, PatternsMatchAsTrialDoes) {
  Random random(1);
  const auto draw = [&](std::string_view letters) {
    std::string text(random.Between(1, 5), ' ');
    for (char& letter : text) letter = random.Pick(letters);
    return text;
  };
  for (int i = 0; i < 50'000; ++i) {
    const std::string middle = draw("ab*");
    const std::string name = draw("ab");
    const bool start = random.Chance(0.5);
    const bool end = random.Chance(0.5);
    const std::string pattern = (start ? "^" : "") + middle + (end ? "$" : "");
    ASSERT_EQ(
        MatchesPattern(pattern, name),
        MatchesByTrial((start ? "" : "*") + middle + (end ? "" : "*"), name))
        << pattern << " " << name;
  }
}

TEST(SuppressionsTest, ReadsThreadSanitizersFileAndNamesABadLine) {
  EXPECT_THAT(
      ParseSuppressions("# ours\r\n race: a::b \r\n\ndeadlock:c\nRace_top:^d")
          .value(),
      testing::ElementsAre("race:a::b", "race_top:^d"));
  EXPECT_THAT(ErrorOf(ParseSuppressions("race:a\nrase:b")),
              testing::AllOf(HasSubstr("line 2"), HasSubstr("\"race\"")));
  EXPECT_THAT(ErrorOf(ParseSuppressions("race:")),
              HasSubstr("line 1: must be like"));
}

}  // namespace
}  // namespace linstress

// Faults that show only when a batch of retired nodes is freed.

#include "harness/testing/instrumented_test.h"

namespace linstress {
namespace {

using ::testing::ContainsRegex;

// A free may also race with a reader, whichever is met first.
constexpr const char* kNoRaces = "--seed 1 --races off";

class ChurnTest : public InstrumentedTest {
 protected:
  // The set-up must be told in a line, and the rest must be small.
  void ExpectShrunk(const Json& failure, const std::string& set_up,
                    int operations) const {
    EXPECT_THAT(failure["schedule"]["trace"], ContainsRegex(set_up));
    EXPECT_LE(failure["schedule"]["operations"], operations);
  }
};

using SlowChurnTest = ChurnTest;

TEST_F(ChurnTest, ASetUpStopsJustShortOfABatch) {
  ExpectShrunk(FailureOf("batched-set:77", "crash", kNoRaces),
               "Set-up: 7[56] times insert and delete, ", 3);
}

TEST_F(SlowChurnTest, AWorkerChurnsSoThatItsOwnListFills) {
  ExpectShrunk(FailureOf("batched-set:by-thread", "crash", kNoRaces),
               "Set-up, by thread .: 19[89] times insert and delete, ", 3);
}

TEST_F(ChurnTest, TheCorrectOnesPass) {
  ExpectPass("batched-set", 15'000);
  ExpectPass("batched-stack", 15'000);
}

TEST_F(SlowChurnTest, ABatchMayHaveThousandsOfNodes) {
  for (const std::string size : {"1000", "1600"}) {
    ExpectShrunk(Explore("batched-set:" + size, 20'000'000).at("failure"),
                 "times insert and delete, ", 4);
  }
}

TEST_F(SlowChurnTest, AnAddressComesBackFromABatch) {
  for (int seed = 1; seed <= 5; ++seed) {
    const Json failure =
        Explore("batched-stack:100", 20'000'000, absl::StrCat("--seed ", seed))
            .at("failure");
    ExpectShrunk(failure, "9[789] times push and pop, ", 5);
    EXPECT_EQ(Run("replay " + failure["bundle"].get<std::string>())["exact"],
              true);
  }
}

}  // namespace
}  // namespace linstress

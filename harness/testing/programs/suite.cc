// A GoogleTest program that knows nothing of linstress.

#include <gtest/gtest.h>

#include <atomic>
#include <thread>

namespace {

std::atomic<int> count(0);

void AddTwice(void (*add)()) {
  std::thread other(add);
  add();
  other.join();
  EXPECT_EQ(count, 2);
}

TEST(Suite, Sequential) { EXPECT_EQ(count++, 0); }
TEST(Suite, Correct) {
  AddTwice([] { ++count; });
}
TEST(Suite, Flaky) {
  AddTwice([] { count = count + 1; });
}
TEST(Suite, AlwaysWrong) { EXPECT_EQ(count, 1); }
TEST(Suite, DISABLED_Wrong) { FAIL(); }

class Skips : public testing::Test {
  void SetUp() override { GTEST_SKIP(); }
};

TEST_F(Skips, InSetUp) { FAIL(); }

class Each : public testing::TestWithParam<int> {};
TEST_P(Each, Dies) { EXPECT_DEATH(std::abort(), ""); }
INSTANTIATE_TEST_SUITE_P(One, Each, testing::Values(1));

}  // namespace

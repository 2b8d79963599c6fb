// A GoogleTest assertion that fails in the target's code is a violation under
// both runners. This file does not include linstress/gtest.h, on purpose.

#include <gtest/gtest-spi.h>

#include <thread>

#include "harness/testing/support.h"
#include "linstress/explore.h"
#include "linstress/stress.h"
#include "linstress/sync.h"

namespace linstress {
namespace {

// This counter is correct, but an assertion fails where the test says.
class AssertingCounter {
 public:
  static constexpr int kLine = __LINE__ + 4;

  static void Visit(const std::string& faulty, const std::string& where) {
    SUCCEED();
    EXPECT_NE(faulty, where) << "as planted";
  }

  static Target Declared(const std::string& faulty) {
    return TargetOf<AssertingCounter>("asserting", "counter")
        .Factory([=] { return std::make_unique<AssertingCounter>(faulty); })
        .On("increment", &AssertingCounter::Increment)
        .Validate([=](AssertingCounter&) { Visit(faulty, "validate"); })
        .Background([=](AssertingCounter& counter) {
          if (counter.count_.load() > 0) Visit(faulty, "background");
        })
        .EachThread([=] { Visit(faulty, "set_up"); },
                    [=] { Visit(faulty, "tear_down"); });
  }

  explicit AssertingCounter(std::string faulty) : faulty_(std::move(faulty)) {
    Visit(faulty_, "constructor");
  }
  ~AssertingCounter() { Visit(faulty_, "destructor"); }

 private:
  void Increment() {
    count_.fetch_add(1);
    Visit(faulty_, "operation");
    if (faulty_ == "own_thread")
      std::thread([this] { Visit(faulty_, "own_thread"); }).join();
  }

  const std::string faulty_;
  TestSync::Atomic<int64_t> count_{0};
};

void ExpectTheAssertion(const TestResult& result, const std::string& where) {
  EXPECT_EQ(result.verdict, Verdict::kViolation) << result.message;
  EXPECT_EQ(result.kind, FailureKind::kCrash);
  EXPECT_THAT(
      result.message,
      testing::HasSubstr(absl::StrCat(
          "assertion failed at assertion_test.cc:", AssertingCounter::kLine,
          ": Expected: (faulty) != (where), actual: \"", where, "\" vs \"",
          where, "\"; as planted")));
}

using StressAssertionTest = testing::TestWithParam<std::string>;
using ExploreAssertionTest = testing::TestWithParam<std::string>;

TEST_P(StressAssertionTest, IsAViolationAndIsNotPrinted) {
  testing::internal::CaptureStderr();
  const absl::StatusOr<TestResult> result =
      Stress(AssertingCounter::Declared(GetParam()),
             {.seed = 1, .duration = kGenerous});
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  ExpectTheAssertion(result.value(), GetParam());
}

TEST_P(ExploreAssertionTest, IsAViolationAndIsNotPrinted) {
  testing::internal::CaptureStderr();
  const absl::StatusOr<TestResult> result =
      Explore(AssertingCounter::Declared(GetParam()),
              {.seed = 1, .duration = kGenerous});
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  ExpectTheAssertion(result.value(), GetParam());
}

INSTANTIATE_TEST_SUITE_P(In, StressAssertionTest,
                         testing::Values("operation", "validate", "constructor",
                                         "destructor", "background", "set_up",
                                         "tear_down", "own_thread"),
                         TestName);
INSTANTIATE_TEST_SUITE_P(In, ExploreAssertionTest,
                         testing::Values("operation", "validate", "constructor",
                                         "destructor", "background", "set_up",
                                         "tear_down", "own_thread"),
                         TestName);

TEST(AssertionTest, ThoseThatHoldChangeNothing) {
  const Target target = AssertingCounter::Declared("nowhere");
  EXPECT_EQ(
      Stress(target, {.seed = 1, .duration = absl::Milliseconds(1)})->verdict,
      Verdict::kPass);
  ExploreOptions options{.seed = 1, .duration = kGenerous};
  options.schedules = 200;
  EXPECT_EQ(Explore(target, options)->verdict, Verdict::kPass);
}

TEST(AssertionTest, AFatalOneThatNeedsAScheduleIsFound) {
  using Flag = TestSync::Atomic<bool>;
  const Target target =
      TargetOf<Flag>("overlap", "counter").On("increment", [](Flag& inside) {
        ASSERT_FALSE(inside.exchange(true));
        inside.store(false);
      });
  for (const absl::StatusOr<TestResult>& result :
       {Stress(target, {.seed = 1, .duration = kGenerous}),
        Explore(target, {.seed = 1, .duration = kGenerous})}) {
    EXPECT_EQ(result->verdict, Verdict::kViolation);
    EXPECT_THAT(result->message,
                testing::HasSubstr("Value of: inside.exchange(true)"));
  }
}

TEST(AssertionTest, ATestThatExpectsAFailureDoesNotHideTheChilds) {
  EXPECT_NONFATAL_FAILURE(
      ADD_FAILURE() << Stress(AssertingCounter::Declared("validate"),
                              {.seed = 1, .duration = absl::Milliseconds(1)})
                           ->message,
      "as planted");
}

}  // namespace
}  // namespace linstress

// One GoogleTest assertion, whose failure message is the witness and the seed.
//
//   EXPECT_TRUE(linstress::IsLinearizable<MySet>());
//   EXPECT_TRUE(linstress::IsLinearizable(target, {.threads = 8}));
//   EXPECT_TRUE(linstress::IsLinearizableWhenExplored(target));
//   EXPECT_TRUE(linstress::PassesWhenExplored([] { /* threads, EXPECT_EQ */
//   }));
//
// Only a pass succeeds: an inconclusive run or an error fails, and says which.
// Warnings are printed, and are properties of the test in its XML report.
// An EXPECT or ASSERT that fails in the target's own code is a violation.

#ifndef LINSTRESS_GTEST_H_
#define LINSTRESS_GTEST_H_

#include <gtest/gtest.h>

#include <functional>
#include <iostream>
#include <string>
#include <utility>

#include "linstress/explore.h"
#include "linstress/stress.h"
#include "linstress/target.h"
#include "linstress/test.h"

namespace linstress {
namespace internal {

// Returns "Suite.Name", or nothing outside a test.
inline std::string CurrentTestName() {
  const testing::TestInfo* test =
      testing::UnitTest::GetInstance()->current_test_info();
  return test == nullptr
             ? ""
             : std::string(test->test_suite_name()) + "." + test->name();
}

inline testing::AssertionResult ToAssertion(
    const absl::StatusOr<TestResult>& result) {
  if (!result.ok())
    return testing::AssertionFailure()
           << "error: " << result.status().message();
  // GoogleTest shows no message for an assertion that holds.
  for (const std::string& warning : result->warnings) {
    if (result->verdict == Verdict::kPass)
      std::cout << "[ WARNING  ] linstress: " << warning << std::endl;
    const testing::TestInfo* test =
        testing::UnitTest::GetInstance()->current_test_info();
    if (test == nullptr) continue;
    testing::Test::RecordProperty(
        "linstress_warning_" +
            std::to_string(test->result()->test_property_count()),
        warning);
  }
  return testing::AssertionResult(result->verdict == Verdict::kPass)
         << "\n"
         << result->message << HowToReplay(*result, CurrentTestName());
}

}  // namespace internal

// On real threads.
inline testing::AssertionResult IsLinearizable(
    const Target& target, const StressOptions& options = {}) {
  return internal::ToAssertion(Stress(target, options));
}

template <typename Set>
testing::AssertionResult IsLinearizable(const StressOptions& options = {}) {
  return IsLinearizable(SetTarget<Set>("set"), options);
}

// Under the controlled scheduler, for code that is instrumented or uses
// TestSync.
inline testing::AssertionResult IsLinearizableWhenExplored(
    const Target& target, const ExploreOptions& options = {}) {
  return internal::ToAssertion(Explore(target, options));
}

// Runs `body` once for each schedule; see "linstress/test.h".
inline testing::AssertionResult PassesWhenExplored(
    std::function<void()> body, const ExploreOptions& options = {}) {
  const std::string name = internal::CurrentTestName();
  return internal::ToAssertion(Explore(
      TestTarget(name.empty() ? "test" : name, std::move(body)), options));
}

}  // namespace linstress

#endif  // LINSTRESS_GTEST_H_

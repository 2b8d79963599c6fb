// GoogleTest records a failed EXPECT in the memory of the process, so one that
// fails in a forked child would be printed and then lost.

#ifndef LINSTRESS_HARNESS_UTIL_GTEST_FAILURES_H_
#define LINSTRESS_HARNESS_UTIL_GTEST_FAILURES_H_

#include <stdexcept>
#include <string>

namespace linstress {

// Returns whether the program is linked with GoogleTest.
bool HasGoogleTest();

// It is false while a whole program's constructors have yet to run.
inline constinit bool google_test_is_constructed = true;

// It is set by a GTEST_SKIP once failures are diverted.
inline constinit bool google_test_has_skipped = false;

// Sends every later failure of GoogleTest, on any thread, to FailTestAssertion
// and not to the output. It cannot be undone, so only a child may call it. It
// does nothing in a program without GoogleTest.
void DivertGoogleTestFailures();

// FailTestAssertion throws this where no runner can end the execution.
struct TestAssertionFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Ends the execution as a crash. runtime/assertion.cc defines it, because only
// the runtime knows which runner the calling thread is under.
[[noreturn]] void FailTestAssertion(const std::string& text);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_GTEST_FAILURES_H_

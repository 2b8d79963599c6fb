#include "harness/runtime/assertion.h"

#include "harness/runtime/host.h"
#include "harness/runtime/runtime.h"
#include "harness/util/gtest_failures.h"

namespace linstress {

void FailTestAssertion(const std::string& text) {
  // GoogleTest holds a mutex here. The scheduler frees it with the abandoned
  // execution, except in a static program, where only unwinding can.
  if (const InRuntime runtime; runtime && LinstressInterposes != nullptr)
    runtime.Crash(text.c_str());
  if (on_failed_assertion != nullptr) on_failed_assertion(text);
  throw TestAssertionFailure(text);
}

}  // namespace linstress

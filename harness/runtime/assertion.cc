#include "harness/runtime/assertion.h"

#include <cstring>

#include "harness/runtime/host.h"
#include "harness/runtime/runtime.h"
#include "harness/util/gtest_failures.h"

namespace linstress {

void NoteAssertion(const char* condition, const char* file, unsigned line) {
  const InRuntime runtime;
  std::string text = "assertion failed";
  if (file != nullptr) {
    const char* slash = std::strrchr(file, '/');
    text += std::string(" at ") + (slash != nullptr ? slash + 1 : file) + ":" +
            std::to_string(line);
  }
  if (condition != nullptr) text += std::string(": ") + condition;
  if (runtime) runtime.Crash(text.c_str());
  if (on_failed_assertion != nullptr) on_failed_assertion(text);
}

void FailTestAssertion(const std::string& text) {
  // GoogleTest holds a mutex here. The scheduler frees it with the abandoned
  // execution, except in a static program, where only unwinding can.
  if (const InRuntime runtime; runtime && LinstressInterposes != nullptr)
    runtime.Crash(text.c_str());
  if (on_failed_assertion != nullptr) on_failed_assertion(text);
  throw TestAssertionFailure(text);
}

}  // namespace linstress

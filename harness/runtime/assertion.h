// The text of a failed assertion, for a crash on real threads.

#ifndef LINSTRESS_HARNESS_RUNTIME_ASSERTION_H_
#define LINSTRESS_HARNESS_RUNTIME_ASSERTION_H_

#include <string>

namespace linstress {

// Is called on the thread that failed, in place of the abort.
using AssertionHandler = void (*)(const std::string& text);
inline constinit AssertionHandler on_failed_assertion = nullptr;

// Under the controlled scheduler it ends the execution, and otherwise it calls
// that handler. `condition` and `file` may be null.
void NoteAssertion(const char* condition, const char* file, unsigned line);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_ASSERTION_H_

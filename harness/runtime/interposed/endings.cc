// exit(), and failed assertions. Under the controlled scheduler they end only
// the execution, so that they have a schedule and can be shrunk.

#include <unistd.h>

#include <cstdlib>

#include "harness/runtime/assertion.h"
#include "harness/runtime/interposed/interpose.h"

namespace linstress {
namespace {

void EndProcess(const InRuntime& runtime, int status) {
  if (runtime->sources().process) runtime->Exit(status);
  runtime.Crash("exit() was called");
}

}  // namespace

LINSTRESS_INTERPOSED void exit(int status) noexcept {
  // A whole program goes on to its destructors, and its last handler ends it.
  if (const InRuntime runtime;
      runtime && (!runtime->sources().process || status != 0))
    EndProcess(runtime, status);
  LINSTRESS_REAL(exit)(status);
  __builtin_unreachable();
}

LINSTRESS_INTERPOSED void quick_exit(int status) noexcept {
  if (const InRuntime runtime; runtime) EndProcess(runtime, status);
  LINSTRESS_REAL(quick_exit)(status);
  __builtin_unreachable();
}

// NOLINTBEGIN(bugprone-reserved-identifier): the libraries fix these names.

LINSTRESS_INTERPOSED void _exit(int status) {
  if (const InRuntime runtime; runtime && runtime->sources().process)
    runtime->Exit(status);
  LINSTRESS_REAL(_exit)(status);
  __builtin_unreachable();
}

LINSTRESS_INTERPOSED void _Exit(int status) noexcept { _exit(status); }

LINSTRESS_INTERPOSED void __assert_fail(const char* condition, const char* file,
                                        unsigned line,
                                        const char* function) noexcept {
  NoteAssertion(condition, file, line);
  LINSTRESS_REAL(__assert_fail)(condition, file, line, function);
  __builtin_unreachable();
}

// std::__glibcxx_assert_fail, of _GLIBCXX_ASSERTIONS.
LINSTRESS_INTERPOSED void _ZSt21__glibcxx_assert_failPKciS0_S0_(
    const char* file, int line, const char* function,
    const char* condition) noexcept {
  NoteAssertion(condition, file, line);
  if (const auto fail = LINSTRESS_REAL(_ZSt21__glibcxx_assert_failPKciS0_S0_))
    fail(file, line, function, condition);
  // The C++ library is static.
  if (file == nullptr || condition == nullptr) std::abort();
  LINSTRESS_REAL(__assert_fail)(condition, file, line, function);
}

// NOLINTEND(bugprone-reserved-identifier)

}  // namespace linstress

// Catching the signals that a broken target raises, stack overflow included.

#ifndef LINSTRESS_HARNESS_UTIL_FATAL_SIGNALS_H_
#define LINSTRESS_HARNESS_UTIL_FATAL_SIGNALS_H_

#include <csignal>
#include <cstddef>
#include <exception>
#include <memory>
#include <string>

#include "absl/base/config.h"

namespace linstress {

#if defined(ABSL_HAVE_ADDRESS_SANITIZER) || defined(ABSL_HAVE_THREAD_SANITIZER)
inline constexpr bool kSanitized = true;
#else
inline constexpr bool kSanitized = false;
#endif

// Does nothing under a sanitizer, whose own report says more.
inline void HandleFatalSignals(void (*handler)(int)) {
  if (kSanitized) return;
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = SA_ONSTACK | SA_NODEFER;
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) {
    sigaction(signal, &action, nullptr);
  }
}

// A stack for one thread's handlers. It must outlive that thread.
class SignalStack {
 public:
  void UseOnThisThread() {
    const stack_t stack{
        .ss_sp = memory_.get(), .ss_flags = 0, .ss_size = sizeof(Memory)};
    if (!kSanitized) sigaltstack(&stack, nullptr);
  }

 private:
  struct Memory {
    char bytes[128 << 10];  // NOLINT(*-avoid-c-arrays): left untouched.
  };
  std::unique_ptr<Memory> memory_ = std::make_unique_for_overwrite<Memory>();
};

// Call inside a catch block.
inline std::string DescribeCurrentException() {
  try {
    throw;
  } catch (const std::exception& exception) {
    return std::string("an exception was thrown: ") + exception.what();
  } catch (...) {
    return "an exception was thrown";
  }
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_FATAL_SIGNALS_H_

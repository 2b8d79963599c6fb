// An instrumented shared library that exports one function and hides the rest.

#include <atomic>

extern "C" __attribute__((visibility("default"))) bool HiddenExchange(
    std::atomic<bool>* flag, bool value) {
  return flag->exchange(value);
}

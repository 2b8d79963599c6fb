// The linker's --wrap sends the program's calls of some library functions to
// this folder, which tells the harness what each of them accesses.

#ifndef LINSTRESS_HARNESS_RUNTIME_INSTRUMENT_LIBRARY_CALL_H_
#define LINSTRESS_HARNESS_RUNTIME_INSTRUMENT_LIBRARY_CALL_H_

#include <cstddef>

#include "harness/runtime/host.h"

namespace linstress::instrument {

// A static program calls memcpy and strlen before it has any thread_local.
extern constinit bool has_harness __attribute__((visibility("hidden")));

// It is false when nobody is to be told. Its accesses belong to the line that
// made the call.
class WrappedCall {
 public:
  [[gnu::always_inline]] explicit WrappedCall(Code code)
      : code_(has_harness && LinstressSeesLibraries() ? code : nullptr) {}

  [[gnu::always_inline]] explicit operator bool() const {
    return code_ != nullptr;
  }

  [[gnu::always_inline]] void Reads(const void* address, size_t size) const {
    if (code_ != nullptr && size > 0)
      LinstressTouchForLibrary(address, size, false, code_);
  }
  [[gnu::always_inline]] void Writes(const void* address, size_t size) const {
    if (code_ != nullptr && size > 0)
      LinstressTouchForLibrary(address, size, true, code_);
  }
  // A pass is to say that `function` made accesses which were not checked.
  [[gnu::always_inline]] void LeavesUnchecked(Code function) const {
    Event event(EventKind::kCall, function, 0, code_);
    event.callee = Callee::kUnchecked;
    LinstressPerform(event);
  }

  template <typename T>
  [[gnu::always_inline]] T Get(const T& field) const {
    Reads(&field, sizeof(field));  // NOLINT(bugprone-sizeof-expression)
    return field;
  }
  template <typename T, typename Value>
  [[gnu::always_inline]] void Set(T& field, Value value) const {
    Writes(&field, sizeof(field));  // NOLINT(bugprone-sizeof-expression)
    field = value;
  }

 private:
  const Code code_;
};

}  // namespace linstress::instrument

// A program's own wrapper of the same function wins.
#define LINSTRESS_WRAPPER \
  extern "C" __attribute__((weak)) LINSTRESS_RUNTIME_CODE

#define LINSTRESS_WRAPPED_CALL \
  (::linstress::instrument::WrappedCall(__builtin_return_address(0)))

#endif  // LINSTRESS_HARNESS_RUNTIME_INSTRUMENT_LIBRARY_CALL_H_

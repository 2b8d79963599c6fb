// sprintf and its kin. Each reads its format and the strings that it prints,
// and writes as much of the buffer as it fills.

#include <cstdarg>
#include <cstddef>
#include <cstdint>

#include "harness/runtime/instrument/library_call.h"

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses):
// the linker fixes these names.

extern "C" {
size_t __real_strlen(const char* text);
size_t __real_strnlen(const char* text, size_t most);
size_t __real_strspn(const char* text, const char* set);
char* __real_strchr(const char* text, int byte);
int __real_vsprintf(char* to, const char* format, va_list list);
int __real_vsnprintf(char* to, size_t size, const char* format, va_list list);
int __real___vsprintf_chk(char* to, int flag, size_t room, const char* format,
                          va_list list);
int __real___vsnprintf_chk(char* to, size_t size, int flag, size_t room,
                           const char* format, va_list list);
}

namespace {

using linstress::instrument::WrappedCall;

bool IsOneOf(char letter, const char* set) {
  return letter != 0 && __real_strchr(set, letter) != nullptr;
}

// Reads a width or a precision. A negative one counts as absent.
int64_t TakeNumber(const char*& at, va_list& list) {
  if (*at == '*') return ++at, va_arg(list, int);
  int64_t number = 0;
  for (; *at >= '0' && *at <= '9' && number < INT32_MAX; ++at)
    number = 10 * number + (*at - '0');
  return number;
}

// Returns false at a conversion whose accesses it does not know, such as one
// that numbers its argument.
bool ReadArguments(const WrappedCall& call, const char* format, va_list& list) {
  call.Reads(format, __real_strlen(format) + 1);
  for (const char* at = format; (at = __real_strchr(at, '%')) != nullptr;
       ++at) {
    at += 1 + __real_strspn(at + 1, "-+ #0'I");
    TakeNumber(at, list);
    const int64_t precision = *at == '.' ? TakeNumber(++at, list) : -1;
    const char length = *at;
    at += __real_strspn(at, "hlLqjzZt");
    const bool wide = IsOneOf(length, "lLqjzZt");
    // NOLINTBEGIN(bugprone-branch-clone): the types differ.
    if (*at == 's' && !wide) {
      const char* const text = va_arg(list, const char*);
      if (text == nullptr) continue;
      const size_t most = precision >= 0 ? precision : INT32_MAX;
      const size_t size = __real_strnlen(text, most);
      call.Reads(text, size < most ? size + 1 : most);
    } else if (*at == 'p') {
      va_arg(list, void*);
    } else if (IsOneOf(*at, "diouxXbB") && wide) {
      va_arg(list, int64_t);
    } else if (IsOneOf(*at, "diouxXbBcC")) {
      va_arg(list, int);
    } else if (IsOneOf(*at, "aAeEfFgG") && length == 'L') {
      va_arg(list, long double);
    } else if (IsOneOf(*at, "aAeEfFgG")) {
      va_arg(list, double);
    } else if (!IsOneOf(*at, "%m")) {
      return false;
    }
    // NOLINTEND(bugprone-branch-clone)
  }
  return true;
}

template <typename Print>
int Format(const WrappedCall& call, char* to, size_t size, const char* format,
           va_list list, Print print) {
  if (!call) return print();
  va_list copy;
  va_copy(copy, list);
  if (!ReadArguments(call, format, copy))
    call.LeavesUnchecked(reinterpret_cast<const void*>(__real_vsnprintf));
  va_end(copy);
  const int length = print();
  const size_t needed = static_cast<size_t>(length) + 1;
  call.Writes(to, needed < size ? needed : size);
  return length;
}

}  // namespace

// Defines a function and its twin, which takes a va_list.
#define UNPACKED(...) __VA_ARGS__
#define WRAP_PRINTER(name, twin, size, parameters, arguments)               \
  LINSTRESS_WRAPPER int __wrap_##twin(UNPACKED parameters, va_list list) {  \
    return Format(LINSTRESS_WRAPPED_CALL, to, size, format, list,           \
                  [&] { return __real_##twin(UNPACKED arguments, list); }); \
  }                                                                         \
  LINSTRESS_WRAPPER int __wrap_##name(UNPACKED parameters, ...) {           \
    va_list list;                                                           \
    va_start(list, format);                                                 \
    const int length =                                                      \
        Format(LINSTRESS_WRAPPED_CALL, to, size, format, list,              \
               [&] { return __real_##twin(UNPACKED arguments, list); });    \
    va_end(list);                                                           \
    return length;                                                          \
  }

// clang-format off
WRAP_PRINTER(sprintf, vsprintf, SIZE_MAX, (char* to, const char* format),
             (to, format))
WRAP_PRINTER(snprintf, vsnprintf, size,
             (char* to, size_t size, const char* format), (to, size, format))
WRAP_PRINTER(__sprintf_chk, __vsprintf_chk, SIZE_MAX,
             (char* to, int flag, size_t room, const char* format),
             (to, flag, room, format))
WRAP_PRINTER(__snprintf_chk, __vsnprintf_chk, size,
             (char* to, size_t size, int flag, size_t room, const char* format),
             (to, size, flag, room, format))
// clang-format on

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)

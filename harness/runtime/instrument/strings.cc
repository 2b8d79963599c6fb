// The C library's functions on strings and on memory. Each reports the bytes
// that it must touch, and not the whole words that the library loads for speed.
// The forms that _FORTIFY_SOURCE calls still make their own checks.

#include <cctype>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "harness/runtime/instrument/library_call.h"

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses):
// the linker fixes these names.

extern "C" {
size_t __real_strlen(const char* text);
size_t __real_strnlen(const char* text, size_t most);
size_t __real_strspn(const char* text, const char* set);
size_t __real_strcspn(const char* text, const char* set);
void* __real_memcpy(void* to, const void* from, size_t size);
}

namespace {

using linstress::instrument::WrappedCall;
using Text = const char*;

size_t Distance(const void* from, const void* to) {
  return static_cast<Text>(to) - static_cast<Text>(from);
}

// Returns the bytes of a string with its final null, but no more than `most`.
size_t SizeOf(Text text, size_t most = SIZE_MAX) {
  const size_t length =
      most == SIZE_MAX ? __real_strlen(text) : __real_strnlen(text, most);
  return length < most ? length + 1 : most;
}

void ReadText(const WrappedCall& call, Text text) {
  call.Reads(text, SizeOf(text));
}

void CopyBytes(const WrappedCall& call, void* to, const void* from,
               size_t size) {
  call.Reads(from, size);
  call.Writes(to, size);
}

void CopyPadded(const WrappedCall& call, char* to, Text from, size_t size) {
  call.Reads(from, SizeOf(from, size));
  call.Writes(to, size);
}

void AppendText(const WrappedCall& call, char* to, Text from, size_t most) {
  ReadText(call, to);
  call.Reads(from, SizeOf(from, most));
  call.Writes(to + __real_strlen(to), __real_strnlen(from, most) + 1);
}

enum class Compared : uint8_t { kBytes, kText, kTextOfAnyCase };

// A comparison ends at the first difference.
void CompareUpTo(const WrappedCall& call, const void* left, const void* right,
                 size_t most, Compared what) {
  size_t size = 0;
  for (bool goes_on = true; goes_on && size < most; ++size) {
    const int a = static_cast<const unsigned char*>(left)[size];
    const int b = static_cast<const unsigned char*>(right)[size];
    goes_on =
        (what == Compared::kTextOfAnyCase ? std::tolower(a) == std::tolower(b)
                                          : a == b) &&
        (a != 0 || what == Compared::kBytes);
  }
  call.Reads(left, size);
  call.Reads(right, size);
}

// A search read up to the `length` bytes that it found, or else all `size`.
void ReadUpTo(const WrappedCall& call, const void* start, const void* found,
              size_t length, size_t size) {
  call.Reads(start, found != nullptr ? Distance(start, found) + length : size);
}

void SearchText(const WrappedCall& call, Text text, Text found,
                size_t length = 1) {
  ReadUpTo(call, text, found, length, found != nullptr ? 0 : SizeOf(text));
}

// A token's end is overwritten, unless it is the end of the text.
void CutToken(const WrappedCall& call, char* text, size_t skipped,
              Text separators) {
  const size_t end = skipped + __real_strcspn(text + skipped, separators);
  ReadText(call, separators);
  call.Reads(text, end + 1);
  if (text[end] != 0) call.Writes(text + end, 1);
}

}  // namespace

// The first reports the accesses before the call, and the second after it, when
// its `result` is known.
#define WRAP_BEFORE(type, name, parameters, arguments, ...) \
  extern "C" type __real_##name parameters;                 \
  LINSTRESS_WRAPPER type __wrap_##name parameters {         \
    if (const WrappedCall call = LINSTRESS_WRAPPED_CALL) {  \
      __VA_ARGS__;                                          \
    }                                                       \
    return __real_##name arguments;                         \
  }
#define WRAP_AFTER(type, name, parameters, arguments, ...) \
  extern "C" type __real_##name parameters;                \
  LINSTRESS_WRAPPER type __wrap_##name parameters {        \
    const WrappedCall call = LINSTRESS_WRAPPED_CALL;       \
    if (!call) return __real_##name arguments;             \
    type result = __real_##name arguments;                 \
    __VA_ARGS__;                                           \
    return result;                                         \
  }

// The checked form takes the room at the destination too.
#define UNPACKED(...) __VA_ARGS__
#define WRAP_CHECKED(type, name, parameters, arguments, ...)            \
  WRAP_BEFORE(type, __##name##_chk, (UNPACKED parameters, size_t room), \
              (UNPACKED arguments, room), __VA_ARGS__)
#define WRAP_BOTH(...) WRAP_BEFORE(__VA_ARGS__) WRAP_CHECKED(__VA_ARGS__)

// clang-format off
WRAP_CHECKED(void*, memcpy, (void* to, const void* from, size_t size),
             (to, from, size), CopyBytes(call, to, from, size))
WRAP_CHECKED(void*, memmove, (void* to, const void* from, size_t size),
             (to, from, size), CopyBytes(call, to, from, size))
WRAP_CHECKED(void*, memset, (void* to, int byte, size_t size),
             (to, byte, size), call.Writes(to, size))
WRAP_BOTH(void*, mempcpy, (void* to, const void* from, size_t size),
          (to, from, size), CopyBytes(call, to, from, size))
WRAP_BOTH(void, explicit_bzero, (void* to, size_t size), (to, size),
          call.Writes(to, size))
WRAP_BEFORE(void, bzero, (void* to, size_t size), (to, size),
            call.Writes(to, size))
WRAP_BEFORE(void, bcopy, (const void* from, void* to, size_t size),
            (from, to, size), CopyBytes(call, to, from, size))
WRAP_AFTER(void*, memccpy, (void* to, const void* from, int last, size_t size),
           (to, from, last, size),
           CopyBytes(call, to, from, result ? Distance(to, result) : size))

WRAP_BOTH(char*, strcpy, (char* to, Text from), (to, from),
          CopyBytes(call, to, from, SizeOf(from)))
WRAP_BOTH(char*, stpcpy, (char* to, Text from), (to, from),
          CopyBytes(call, to, from, SizeOf(from)))
WRAP_BOTH(char*, strncpy, (char* to, Text from, size_t size), (to, from, size),
          CopyPadded(call, to, from, size))
WRAP_BOTH(char*, stpncpy, (char* to, Text from, size_t size), (to, from, size),
          CopyPadded(call, to, from, size))
WRAP_BOTH(char*, strcat, (char* to, Text from), (to, from),
          AppendText(call, to, from, SizeOf(from)))
WRAP_BOTH(char*, strncat, (char* to, Text from, size_t most), (to, from, most),
          AppendText(call, to, from, most))

WRAP_BEFORE(int, memcmp, (const void* a, const void* b, size_t size),
            (a, b, size), CompareUpTo(call, a, b, size, Compared::kBytes))
WRAP_BEFORE(int, bcmp, (const void* a, const void* b, size_t size),
            (a, b, size), CompareUpTo(call, a, b, size, Compared::kBytes))
WRAP_BEFORE(int, strcmp, (Text a, Text b), (a, b),
            CompareUpTo(call, a, b, SIZE_MAX, Compared::kText))
WRAP_BEFORE(int, strcoll, (Text a, Text b), (a, b),
            CompareUpTo(call, a, b, SIZE_MAX, Compared::kText))
WRAP_BEFORE(int, strncmp, (Text a, Text b, size_t most), (a, b, most),
            CompareUpTo(call, a, b, most, Compared::kText))
WRAP_BEFORE(int, strcasecmp, (Text a, Text b), (a, b),
            CompareUpTo(call, a, b, SIZE_MAX, Compared::kTextOfAnyCase))
WRAP_BEFORE(int, strncasecmp, (Text a, Text b, size_t most), (a, b, most),
            CompareUpTo(call, a, b, most, Compared::kTextOfAnyCase))

WRAP_AFTER(size_t, strlen, (Text text), (text), call.Reads(text, result + 1))
WRAP_BEFORE(size_t, strnlen, (Text text, size_t most), (text, most),
            call.Reads(text, SizeOf(text, most)))
WRAP_AFTER(void*, memchr, (const void* start, int byte, size_t size),
           (start, byte, size), ReadUpTo(call, start, result, 1, size))
WRAP_AFTER(void*, rawmemchr, (const void* start, int byte), (start, byte),
           ReadUpTo(call, start, result, 1, 0))
WRAP_AFTER(void*, memrchr, (const void* start, int byte, size_t size),
           (start, byte, size),
           const void* first = result ? result : start;
           call.Reads(first, size - Distance(start, first)))
WRAP_AFTER(void*, memmem,
           (const void* start, size_t size, const void* part, size_t length),
           (start, size, part, length),
           call.Reads(part, length), ReadUpTo(call, start, result, length, size))
WRAP_AFTER(char*, strchr, (Text text, int byte), (text, byte),
           SearchText(call, text, result))
WRAP_AFTER(char*, strchrnul, (Text text, int byte), (text, byte),
           SearchText(call, text, result))
WRAP_BEFORE(char*, strrchr, (Text text, int byte), (text, byte),
            ReadText(call, text))
WRAP_AFTER(char*, strstr, (Text text, Text part), (text, part),
           ReadText(call, part), SearchText(call, text, result, SizeOf(part) - 1))
WRAP_AFTER(char*, strcasestr, (Text text, Text part), (text, part),
           ReadText(call, part), SearchText(call, text, result, SizeOf(part) - 1))
WRAP_AFTER(char*, strpbrk, (Text text, Text set), (text, set),
           ReadText(call, set), SearchText(call, text, result))
WRAP_AFTER(size_t, strspn, (Text text, Text set), (text, set),
           ReadText(call, set), call.Reads(text, result + 1))
WRAP_AFTER(size_t, strcspn, (Text text, Text set), (text, set),
           ReadText(call, set), call.Reads(text, result + 1))

WRAP_BEFORE(char*, strsep, (char** rest, Text set), (rest, set),
            if (call.Get(*rest) == nullptr) return nullptr;
            CutToken(call, *rest, 0, set), call.Writes(rest, sizeof(char*)))
WRAP_BEFORE(char*, strtok_r, (char* text, Text set, char** rest),
            (text, set, rest),
            char* start = text ? text : call.Get(*rest);
            CutToken(call, start, __real_strspn(start, set), set);
            call.Writes(rest, sizeof(char*)))
// clang-format on

// The number is read, and so is the byte that ends it.
#define WRAP_NUMBER(type, name, parameters, arguments) \
  extern "C" type __real_##name parameters;            \
  LINSTRESS_WRAPPER type __wrap_##name parameters {    \
    const WrappedCall call = LINSTRESS_WRAPPED_CALL;   \
    if (!call) return __real_##name arguments;         \
    char** const wanted = end;                         \
    char* stop = const_cast<char*>(text);              \
    end = &stop;                                       \
    const type result = __real_##name arguments;       \
    call.Reads(text, Distance(text, stop) + 1);        \
    if (wanted != nullptr) call.Set(*wanted, stop);    \
    return result;                                     \
  }
#define WRAP_INTEGER(type, name) \
  WRAP_NUMBER(type, name, (Text text, char** end, int base), (text, end, base))

// NOLINTBEGIN(google-runtime-int)
WRAP_INTEGER(long, strtol)
WRAP_INTEGER(long long, strtoll)
WRAP_INTEGER(unsigned long, strtoul)
WRAP_INTEGER(unsigned long long, strtoull)
// The headers of a later C library send those four calls here.
#if __GLIBC_PREREQ(2, 38)
WRAP_INTEGER(long, __isoc23_strtol)
WRAP_INTEGER(long long, __isoc23_strtoll)
WRAP_INTEGER(unsigned long, __isoc23_strtoul)
WRAP_INTEGER(unsigned long long, __isoc23_strtoull)
#endif
// NOLINTEND(google-runtime-int)
WRAP_NUMBER(float, strtof, (Text text, char** end), (text, end))
WRAP_NUMBER(double, strtod, (Text text, char** end), (text, end))

// Each of these reads what one of the functions above would.
#define WRAP_SHORTHAND(type, name, whole, ...)                        \
  WRAP_BEFORE(type, name, (Text text), (text), char* stop = nullptr;  \
              __real_##whole(text, &stop __VA_OPT__(, ) __VA_ARGS__); \
              call.Reads(text, stop - text + 1))

// NOLINTBEGIN(google-runtime-int)
WRAP_SHORTHAND(int, atoi, strtol, 10)
WRAP_SHORTHAND(long, atol, strtol, 10)
WRAP_SHORTHAND(long long, atoll, strtoll, 10)
// NOLINTEND(google-runtime-int)
WRAP_SHORTHAND(double, atof, strtod)

// This is std::_Hash_bytes, which hashes a string.
WRAP_BEFORE(size_t, _ZSt11_Hash_bytesPKvmm,
            (const void* bytes, size_t size, size_t seed), (bytes, size, seed),
            call.Reads(bytes, size))

// These two call malloc themselves, so that a block is known by their caller's
// line.
[[gnu::always_inline]] static inline char* Duplicate(const WrappedCall& call,
                                                     Text text, size_t most) {
  const size_t length = __real_strnlen(text, most);
  call.Reads(text, SizeOf(text, most));
  char* const copy = static_cast<char*>(std::malloc(length + 1));
  if (copy == nullptr) return nullptr;
  call.Writes(copy, length + 1);
  copy[length] = 0;
  return static_cast<char*>(__real_memcpy(copy, text, length));
}

WRAP_BEFORE(char*, strdup, (Text text), (text),
            return Duplicate(call, text, SizeOf(text)))
WRAP_BEFORE(char*, strndup, (Text text, size_t most), (text, most),
            return Duplicate(call, text, most))

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)

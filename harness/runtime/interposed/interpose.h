// The files of this folder define functions of the C library in the executable,
// where they also take the calls of shared libraries such as libstdc++. Under
// the controlled scheduler each is modelled. Otherwise it goes on to the real
// one, and in instrumented code under `run` it is a yield site first.
//
// They come before the program's own files when it is linked. So they must use
// no template of the standard library, whose instrumented copy would then be
// dropped.
//
// All are weak, so a program's own definitions win. A static program has none.

#ifndef LINSTRESS_HARNESS_RUNTIME_INTERPOSED_INTERPOSE_H_
#define LINSTRESS_HARNESS_RUNTIME_INTERPOSED_INTERPOSE_H_

#include <dlfcn.h>

#include <cerrno>
#include <cstdint>
#include <ctime>

#include "harness/runtime/interposed/calls.h"
#include "harness/runtime/site.h"

namespace linstress {

#define LINSTRESS_INTERPOSED \
  extern "C" __attribute__((weak, visibility("default"))) LINSTRESS_RUNTIME_CODE

// The definition that ours hides: the C library's, or a sanitizer's.
#define LINSTRESS_REAL(name)                                                 \
  ([] {                                                                      \
    static constinit ::linstress::RealFunction real{#name};                  \
    return reinterpret_cast<decltype(&(name))>(::linstress::FindReal(real)); \
  }())

#define LINSTRESS_THIS_CALL \
  (::linstress::LibraryCall{__func__, __builtin_return_address(0)})

// Makes the call a yield site under `run`.
#define LINSTRESS_SITE(kind, address)                                     \
  ::linstress::instrument::Reach(__builtin_return_address(0),             \
                                 ::linstress::internal::AccessKind::kind, \
                                 address)

struct RealFunction {
  const char* name;
  void* address = nullptr;
};

// Sets the address, and returns it. That is null for a function of a C++
// library that is linked statically.
void* LookUpReal(RealFunction& real);

inline void* FindReal(RealFunction& real) {
  void* const address = __atomic_load_n(&real.address, __ATOMIC_RELAXED);
  return address != nullptr ? address : LookUpReal(real);
}

inline constexpr int64_t kNanosecondsInASecond = 1'000'000'000;

// A null time is never.
inline int64_t NanosecondsOf(const timespec* time) {
  if (time == nullptr || time->tv_sec >= kNever / kNanosecondsInASecond - 1)
    return kNever;
  return time->tv_sec < 0
             ? 0
             : time->tv_sec * kNanosecondsInASecond + time->tv_nsec;
}

// The C library gives EINVAL for a time whose nanoseconds are out of range, or
// for a deadline on another clock than these two. A null time is valid.
inline bool IsBadDeadline(const timespec* time,
                          clockid_t clock = CLOCK_REALTIME) {
  return time != nullptr &&
         (time->tv_nsec < 0 || time->tv_nsec >= kNanosecondsInASecond ||
          (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC));
}
inline bool IsBadClock(clockid_t clock) {
  const timespec zero{};
  return IsBadDeadline(&zero, clock);
}
// The kernel also rejects a negative time.
inline bool IsBadForKernel(const timespec* time) {
  return IsBadDeadline(time) || (time != nullptr && time->tv_sec < 0);
}

// Sets errno, and returns as a failed system call does.
inline int FailWith(int error) {
  errno = error;
  return -1;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_INTERPOSED_INTERPOSE_H_

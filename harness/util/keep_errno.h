// The code under test may be between a call that failed and its look at errno.

#ifndef LINSTRESS_HARNESS_UTIL_KEEP_ERRNO_H_
#define LINSTRESS_HARNESS_UTIL_KEEP_ERRNO_H_

#include <cerrno>

#include "absl/cleanup/cleanup.h"

namespace linstress {

// The result puts errno back when it goes out of scope.
inline auto KeepErrno() {
  return absl::Cleanup([saved = errno] { errno = saved; });
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_KEEP_ERRNO_H_

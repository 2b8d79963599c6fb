// Keeps a program from linking if it has compiled our headers with another
// release of Abseil than the libraries were. A result's type is no part of a
// function's symbol, so it would otherwise link, and misread each absl::Status.

#ifndef LINSTRESS_INTERNAL_SAME_ABSEIL_H_
#define LINSTRESS_INTERNAL_SAME_ABSEIL_H_

#include "absl/status/status.h"

namespace linstress::internal {

// Abseil's namespace names its release, and is part of this function's symbol.
bool NeedsTheAbseilThatLinstressWasBuiltWith(const absl::Status* status);

inline const bool kHasSameAbseil =
    NeedsTheAbseilThatLinstressWasBuiltWith(nullptr);

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_SAME_ABSEIL_H_

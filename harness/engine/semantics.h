// The user's answers to what the language and its libraries leave open.

#ifndef LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_
#define LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_

#include "linstress/explore.h"

namespace linstress {

// ExploreOptions describes each field.
struct Semantics {
  Volatile volatiles = Volatile::kPlain;
  bool spurious = true;
  Timeouts timeouts = Timeouts::kShort;
  Leaks leaks = Leaks::kWarn;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_

// The user's answers to what the language and its libraries leave open.

#ifndef LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_
#define LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_

#include <cstdint>

#include "linstress/explore.h"

namespace linstress {

// ExploreOptions describes each field.
struct Semantics {
  Volatile volatiles = Volatile::kPlain;
  bool spurious = true;
  Timeouts timeouts = Timeouts::kShort;
  Leaks leaks = Leaks::kWarn;
  // This is the scenario's, in nanoseconds. An operation that could go on, and
  // that only a longer timeout would wake, has lost a wake-up.
  int64_t hang_timeout = 5'000'000'000;
  // A load misses only the stores that x86-64 would let it miss, whatever the
  // orders in the source.
  bool total_store_order = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_SEMANTICS_H_

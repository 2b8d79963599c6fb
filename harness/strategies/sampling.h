// The schedules that the sampling strategies give one program.

#ifndef LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_
#define LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "harness/trials/trials.h"
#include "linstress/explore.h"

namespace linstress {

inline constexpr uint64_t kSchedulesPerProgram = 32;

struct Sampling {
  ExploreStrategy strategy;
  // Of PCT.
  int depth;
  uint64_t seed;
  uint64_t count = kSchedulesPerProgram;
};

// Makes one strategy after another, until `run` returns true.
void Sample(const Trials& trials, const Sampling& sampling,
            absl::FunctionRef<bool(Strategy&)> run);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_

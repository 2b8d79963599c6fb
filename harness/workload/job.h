// What either runner is asked to test, and for how long.

#ifndef LINSTRESS_HARNESS_WORKLOAD_JOB_H_
#define LINSTRESS_HARNESS_WORKLOAD_JOB_H_

#include <cstdint>

#include "harness/workload/scenario.h"
#include "linstress/target.h"

namespace linstress {

inline InstanceOptions InstanceOptionsFor(Scenario::Maintenance maintenance) {
  return {.chaos = maintenance == Scenario::Maintenance::kChaos};
}

struct Job {
  const Target* target = nullptr;
  Scenario scenario = {};
  uint64_t seed = 0;
  absl::Duration duration = absl::Seconds(10);
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_JOB_H_

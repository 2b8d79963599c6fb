// These warnings tell the user when a run on real threads shows less than it
// seems to.

#ifndef LINSTRESS_HARNESS_STRESS_WARNINGS_H_
#define LINSTRESS_HARNESS_STRESS_WARNINGS_H_

#include <string>
#include <vector>

#include "harness/stress/runner.h"

namespace linstress {

std::vector<std::string> StressWarnings(const StressJob& job,
                                        const StressResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_WARNINGS_H_

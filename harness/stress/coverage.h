// This file tells the user how much a run on real threads covered.

#ifndef LINSTRESS_HARNESS_STRESS_COVERAGE_H_
#define LINSTRESS_HARNESS_STRESS_COVERAGE_H_

#include <string>
#include <vector>

#include "harness/stress/runner.h"

namespace linstress {

// Returns lines of text. For a pass, they give the sizes that were reached and
// the number of sites that were never contested. For a failure in a scenario
// that varies, they give the size of the round that failed.
std::vector<std::string> DescribeCoverage(const Target& target,
                                          const StressResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_COVERAGE_H_

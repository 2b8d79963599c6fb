// How far a run on real threads went, in words.

#ifndef LINSTRESS_HARNESS_STRESS_COVERAGE_H_
#define LINSTRESS_HARNESS_STRESS_COVERAGE_H_

#include <string>
#include <vector>

#include "harness/stress/runner.h"

namespace linstress {

// Lines on the sizes that a pass reached and the sites that it never contested,
// or on the size of a varied round that failed.
std::vector<std::string> DescribeCoverage(const Target& target,
                                          const StressResult& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_COVERAGE_H_

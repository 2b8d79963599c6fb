// 95% intervals for what tuning measures.

#ifndef LINSTRESS_HARNESS_TUNE_STATISTICS_H_
#define LINSTRESS_HARNESS_TUNE_STATISTICS_H_

#include <cstdint>
#include <vector>

namespace linstress {

struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

// Events a second, as a Poisson rate.
Estimate Rate(uint64_t events, double seconds);

// By Student's t on the logarithms. With fewer than two values the interval is
// from 0 to infinity.
Estimate GeometricMean(const std::vector<double>& values);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_STATISTICS_H_

#include "harness/tune/statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace linstress {
namespace {

constexpr double kZ = 1.959964;

// Byar's approximation, within 1% of the exact limits from 3 events on.
double PoissonLimit(double events, double z) {
  if (events == 0) return 0;
  return events *
         std::pow(1 - 1 / (9 * events) + z / (3 * std::sqrt(events)), 3);
}

// The Cornish-Fisher expansion, but for the first few, where it is too small.
double StudentT(size_t freedom) {
  constexpr std::array kExact = {12.706, 4.303, 3.182, 2.776,
                                 2.571,  2.447, 2.365, 2.306};
  if (freedom <= kExact.size()) return kExact[freedom - 1];
  const auto n = static_cast<double>(freedom);
  return kZ + (std::pow(kZ, 3) + kZ) / (4 * n) +
         (5 * std::pow(kZ, 5) + 16 * std::pow(kZ, 3) + 3 * kZ) / (96 * n * n);
}

}  // namespace

Estimate Rate(uint64_t events, double seconds) {
  const auto count = static_cast<double>(events);
  seconds = std::max(seconds, 1e-9);
  return {count / seconds, PoissonLimit(count, -kZ) / seconds,
          PoissonLimit(count + 1, kZ) / seconds};
}

Estimate GeometricMean(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  double mean = 0;
  for (const double value : values) mean += std::log(value) / count;
  if (values.size() < 2)
    return {std::exp(mean), 0, std::numeric_limits<double>::infinity()};
  double squares = 0;
  for (const double value : values)
    squares += std::pow(std::log(value) - mean, 2);
  const double margin =
      StudentT(values.size() - 1) * std::sqrt(squares / (count - 1) / count);
  return {std::exp(mean), std::exp(mean - margin), std::exp(mean + margin)};
}

}  // namespace linstress

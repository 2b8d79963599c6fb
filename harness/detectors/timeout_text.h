// Puts the length of a timeout into words.

#ifndef LINSTRESS_HARNESS_DETECTORS_TIMEOUT_TEXT_H_
#define LINSTRESS_HARNESS_DETECTORS_TIMEOUT_TEXT_H_

#include <cstdint>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"

namespace linstress {

// Returns the likes of "1 ms". It rounds, since a library may read the clock
// again on its way to the wait.
inline std::string TimeoutText(int64_t nanoseconds) {
  auto number = static_cast<double>(nanoseconds);
  const char* unit = "ns";
  for (const auto& [factor, larger] : {std::pair(1000, "us"),
                                       {1000, "ms"},
                                       {1000, "s"},
                                       {60, "min"},
                                       {60, "h"}}) {
    if (number < factor - 0.5) break;
    number /= factor;
    unit = larger;
  }
  return absl::StrFormat("%.3g %s", number, unit);
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_TIMEOUT_TEXT_H_

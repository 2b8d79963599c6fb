// What a yield profile is tuned for.

#ifndef LINSTRESS_HARNESS_TUNE_OBJECTIVE_H_
#define LINSTRESS_HARNESS_TUNE_OBJECTIVE_H_

#include <cstdint>
#include <string>
#include <vector>

namespace linstress {

enum class Objective : uint8_t { kFaults, kBundle, kCoverage };

inline std::vector<std::string> ObjectiveNames() {
  return {"faults", "bundle", "coverage"};
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_OBJECTIVE_H_

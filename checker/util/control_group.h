// The limits of this process's control groups, of version 1 or 2. A group is
// bound by every one above it.

#ifndef LINSTRESS_CHECKER_UTIL_CONTROL_GROUP_H_
#define LINSTRESS_CHECKER_UTIL_CONTROL_GROUP_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <limits>

namespace linstress {

struct GroupLimits {
  size_t memory = SIZE_MAX;
  // The quota of processor time for each second.
  double processors = std::numeric_limits<double>::infinity();
};

// `root` is where /proc and the mounts are looked for.
GroupLimits ReadGroupLimits(const std::filesystem::path& root = "/");

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_UTIL_CONTROL_GROUP_H_

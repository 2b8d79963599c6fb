#include "checker/util/control_group.h"

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace linstress {
namespace {

using Path = std::filesystem::path;
using Words = std::vector<std::string>;

std::vector<Words> ReadLines(const Path& file, char separator, int max_splits) {
  std::vector<Words> lines;
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);)
    lines.push_back(
        absl::StrSplit(line, absl::MaxSplits(separator, max_splits)));
  return lines;
}

// "max" and -1 are no limit, and neither is a file that is not there.
void Tighten(const Path& group, GroupLimits& limits) {
  for (const char* file : {"memory.max", "memory.limit_in_bytes"}) {
    if (size_t bytes = 0; std::ifstream(group / file) >> bytes)
      limits.memory = std::min(limits.memory, bytes);
  }
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0)
    limits.processors = std::min(limits.processors, quota / period);
}

// A line of mountinfo ends in "-", the type, the source and the options.
// Version 2 names no controllers.
bool IsMountOf(const Words& mount, const std::string& controllers) {
  if (mount.size() < 10) return false;
  const std::string& type = mount.end()[-3];
  if (controllers.empty()) return type == "cgroup2";
  const Words options = absl::StrSplit(mount.back(), ',');
  const Words wanted = absl::StrSplit(controllers, ',');
  return type == "cgroup" &&
         std::count(options.begin(), options.end(), wanted[0]) > 0;
}

}  // namespace

GroupLimits ReadGroupLimits(const Path& root) {
  GroupLimits limits;
  const std::vector<Words> mounts =
      ReadLines(root / "proc/self/mountinfo", ' ', 100);
  for (const Words& group : ReadLines(root / "proc/self/cgroup", ':', 2)) {
    for (const Words& mount : mounts) {
      if (group.size() < 3 || !IsMountOf(mount, group[1])) continue;
      // A container may have only a part of the hierarchy mounted.
      Path folder = root / Path(mount[4]).relative_path();
      Tighten(folder, limits);
      for (const Path& part : Path(group[2]).lexically_relative(mount[3])) {
        if (part == "..") break;
        Tighten(folder /= part, limits);
      }
    }
  }
  return limits;
}

}  // namespace linstress

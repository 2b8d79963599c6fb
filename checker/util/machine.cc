#include "checker/util/machine.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

namespace linstress {
namespace {

size_t LimitIn(const std::filesystem::path& file) {
  size_t limit = 0;
  return std::ifstream(file) >> limit ? limit : SIZE_MAX;
}

size_t ControlGroupLimit() {
  const std::filesystem::path mount = "/sys/fs/cgroup";
  size_t limit = std::min(LimitIn(mount / "memory.max"),
                          LimitIn(mount / "memory/memory.limit_in_bytes"));
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (std::filesystem::path group = line.substr(4);
         group.has_relative_path(); group = group.parent_path()) {
      limit = std::min(limit, LimitIn(mount / group / "memory.max"));
    }
  }
  return limit;
}

}  // namespace

int AvailableProcessors() {
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof(set), &set) != 0) return 1;
  return std::max(1, CPU_COUNT(&set));
}

size_t AvailableMemory() {
  const auto physical =
      static_cast<size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  rlimit address_space{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({physical, ControlGroupLimit(),
                   static_cast<size_t>(address_space.rlim_cur)});
}

void AdviseHugePages(void* memory, size_t bytes) {
  constexpr size_t kHugePage = size_t{2} << 20;
  if (bytes < 2 * kHugePage) return;
  const size_t skip = -reinterpret_cast<uintptr_t>(memory) % kHugePage;
  madvise(static_cast<char*>(memory) + skip,
          (bytes - skip) / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace linstress

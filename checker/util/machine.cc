#include "checker/util/machine.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "checker/util/control_group.h"

namespace linstress {
namespace {

const GroupLimits& OwnGroupLimits() {
  static const GroupLimits limits = ReadGroupLimits();
  return limits;
}

}  // namespace

int AvailableProcessors() {
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof(set), &set) != 0) return 1;
  const double allowed =
      std::min<double>(CPU_COUNT(&set), OwnGroupLimits().processors);
  return std::max(1, static_cast<int>(std::ceil(allowed)));
}

size_t AvailableMemory() {
  const auto physical =
      static_cast<size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  rlimit address_space{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({physical, OwnGroupLimits().memory,
                   static_cast<size_t>(address_space.rlim_cur)});
}

void AdviseHugePages(void* memory, size_t bytes) {
  const size_t skip = -reinterpret_cast<uintptr_t>(memory) % kHugePage;
  if (bytes < skip + kHugePage) return;
  madvise(static_cast<char*>(memory) + skip,
          (bytes - skip) / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace linstress

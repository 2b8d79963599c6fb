#include "checker/util/control_group.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <fstream>
#include <map>

namespace linstress {
namespace {

GroupLimits LimitsOf(const std::map<std::string, std::string>& files) {
  const std::filesystem::path root =
      testing::TempDir() + "/linstress-groups-" + std::to_string(getpid());
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << "\n";
  }
  const GroupLimits limits = ReadGroupLimits(root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(ControlGroupTest, Version2TakesTheLeastOfTheGroupsAbove) {
  const GroupLimits limits = LimitsOf(
      {{"proc/self/cgroup", "0::/jobs/job:7/step"},
       {"proc/self/mountinfo",
        "30 24 0:26 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw"},
       {"sys/fs/cgroup/jobs/memory.max", "9000"},
       {"sys/fs/cgroup/jobs/cpu.max", "150000 100000"},
       {"sys/fs/cgroup/jobs/job:7/memory.max", "4096"},
       {"sys/fs/cgroup/jobs/job:7/cpu.max", "400000 100000"},
       {"sys/fs/cgroup/jobs/job:7/step/memory.max", "max"},
       {"sys/fs/cgroup/jobs/job:7/step/cpu.max", "max 100000"},
       {"sys/fs/cgroup/jobs/other/memory.max", "1"}});
  EXPECT_EQ(limits.memory, 4096);
  EXPECT_EQ(limits.processors, 1.5);
}

TEST(ControlGroupTest, Version1HasAHierarchyForEachController) {
  const GroupLimits limits = LimitsOf(
      {{"proc/self/cgroup", "4:memory:/box/a/b\n2:cpu,cpuacct:/c\n0::/"},
       {"proc/self/mountinfo",
        "31 24 0:27 /box /groups/memory rw - cgroup cgroup rw,memory\n"
        "32 24 0:28 / /groups/cpu rw - cgroup cgroup rw,cpu,cpuacct"},
       {"groups/memory/a/memory.limit_in_bytes", "8192"},
       {"groups/memory/a/b/memory.limit_in_bytes", "9223372036854771712"},
       {"groups/memory/c/memory.limit_in_bytes", "1"},
       {"groups/cpu/cpu.cfs_quota_us", "-1"},
       {"groups/cpu/cpu.cfs_period_us", "100000"},
       {"groups/cpu/c/cpu.cfs_quota_us", "50000"},
       {"groups/cpu/c/cpu.cfs_period_us", "100000"}});
  EXPECT_EQ(limits.memory, 8192);
  EXPECT_EQ(limits.processors, 0.5);
}

TEST(ControlGroupTest, NoGroupsIsNoLimit) {
  const GroupLimits limits = LimitsOf({{"proc/self/cgroup", "damaged"}});
  EXPECT_EQ(limits.memory, SIZE_MAX);
  EXPECT_GT(limits.processors, 1e9);
}

}  // namespace

}  // namespace linstress

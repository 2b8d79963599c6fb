#include "harness/detectors/merged_tests.h"

#include <algorithm>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace linstress {

std::string MergedTestWarning::Sentence() const {
  const std::span frames(read.begin(),
                         std::find(read.begin(), read.end(), nullptr));
  return absl::StrCat(
      "the write at ", Locate({&write, 1}).site, " may race with the test at ",
      Locate(frames).site,
      ", but GCC loads several fields at once there, and the source may not "
      "read that one; build with -O0 to have it judged");
}

const MergedTests::Hook& MergedTests::HookAt(Code code) {
  const auto [entry, added] = hooks_.try_emplace(code);
  Hook& hook = entry->second;
  if (!added) return hook;
  const std::string name = HookCalledAt(code);
  if (!name.starts_with("__tsan_")) return hook;
  for (const size_t size : {1, 2, 4, 8}) {
    if (name.ends_with(absl::StrCat("write", size)) ||
        absl::StrContains(name, absl::StrCat("atomic", 8 * size, "_"))) {
      hook.size = size;
    } else if (size > 1 && name.ends_with(absl::StrCat("read", size))) {
      hook = {size, EqualityTestAt(code, size)};
    }
  }
  if (hook.test && OptimizerAt(code) != Optimizer::kGcc) hook.test.reset();
  return hook;
}

bool MergedTests::ExcusesRace(const RacingRead& race) {
  const Hook& read = HookAt(race.read);
  if (!read.test) return false;
  const EqualityTest& test = *read.test;
  // The wide load is aligned.
  const size_t offset = reinterpret_cast<uintptr_t>(race.address) % read.size;
  const size_t size = HookAt(race.write).size;
  if (size >= read.size) return false;
  // A write of unknown size may go on to the end of the load.
  const uint64_t written =
      (size > 0 ? (uint64_t{1} << 8 * size) - 1 : ~uint64_t{0}) << 8 * offset;
  const uint64_t others = test.mask & ~written;
  if (others == test.mask) {
    if (!test.keeps_the_rest) return true;
  } else {
    uint64_t value = 0;
    std::memcpy(&value, static_cast<const char*>(race.address) - offset,
                read.size);
    const bool surely_tested =
        size > 0 || (test.mask >> 8 * offset & 0xFF) != 0;
    if (surely_tested &&
        (others == 0 ||
         (test.expected && ((value ^ *test.expected) & others) == 0)))
      return false;
  }
  if (!warning_.found()) {
    const std::vector<Code> stack =
        execution_.stacks().Unwind(race.read, race.read_stack);
    std::copy_n(stack.begin(), std::min(stack.size(), warning_.read.size()),
                warning_.read.begin());
    warning_.write = race.write;
  }
  return true;
}

}  // namespace linstress

#include "harness/explore/coverage.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

void RaiseTo(std::atomic<uint64_t>& most, uint64_t value) {
  uint64_t old = most.load(std::memory_order_relaxed);
  while (old < value && !most.compare_exchange_weak(old, value)) continue;
}

}  // namespace

std::string Coverage::Describe(uint64_t schedules) const {
  const std::string size = absl::StrCat("up to ", Count(threads, "thread"),
                                        " started and ", Count(steps, "step"));
  if (orderings == 0) return size + "; it saw no ordering of two accesses";
  return absl::StrCat(size, "; ", Count(orderings, "ordering"),
                      " of two accesses, the last new one at schedule ",
                      WithCommas(last_new_schedule),
                      StillGrowing(schedules)
                          ? ", so new behaviour was still turning up"
                          : ", so new behaviour had stopped turning up");
}

void CoverageTable::Add(uint64_t ordering, uint64_t schedule) {
  constexpr uint64_t kMostProbes = 64;
  ordering |= 1;
  for (uint64_t probe = 0; probe < kMostProbes; ++probe) {
    Entry& entry = entries_[((ordering >> 32) + probe) % entries_.size()];
    uint64_t there = entry.ordering.load(std::memory_order_relaxed);
    if (there == ordering ||
        (there == 0 &&
         (entry.ordering.compare_exchange_strong(there, ordering) ||
          there == ordering)))
      return RaiseTo(entry.first, ~schedule);
  }
  RaiseTo(overflowed_, schedule);
}

uint64_t CoverageTable::AddSchedule(uint64_t threads, uint64_t steps) {
  RaiseTo(threads_, threads);
  RaiseTo(steps_, steps);
  return ++schedules_;
}

Coverage CoverageTable::Sum() const {
  Coverage sum{threads_, steps_, 0, overflowed_};
  for (const Entry& entry : entries_) {
    if (entry.first == 0) continue;
    ++sum.orderings;
    sum.last_new_schedule = std::max(sum.last_new_schedule, ~entry.first);
  }
  return sum;
}

void CoverageMeter::Add(const Execution& execution) {
  const uint64_t schedule = table_.AddSchedule(
      execution.summary().threads_started, execution.steps());
  words_.Clear();
  for (const TrailStep& step : execution.scheduler().trail()) {
    if (step.kind == EventKind::kUnlock) continue;
    LastAccesses& last = words_[step.word];
    const auto [before, thread] = step.writes ? last.any : last.write;
    const uint64_t site = execution.stacks().DigestOf(step.stack) +
                          reinterpret_cast<uintptr_t>(step.code);
    if (thread != kNoThread && thread != step.thread)
      table_.Add(SubSeed(before, site), schedule);
    last.any = {site, step.thread};
    if (step.writes) last.write = last.any;
  }
}

}  // namespace linstress

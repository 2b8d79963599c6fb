// Measures how much of a free-form body a search has explored. Its unit is an
// ordering: one site's access comes next after another's to the same word, and
// one of the two writes. For a load, that is the store which it reads from.

#ifndef LINSTRESS_HARNESS_EXPLORE_COVERAGE_H_
#define LINSTRESS_HARNESS_EXPLORE_COVERAGE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <string>

#include "harness/engine/execution.h"
#include "harness/engine/word_table.h"

namespace linstress {

struct Coverage {
  // Returns whether the second half of so many schedules had a new ordering, or
  // was too short to tell.
  bool StillGrowing(uint64_t schedules) const {
    constexpr uint64_t kFewestToTell = 10;
    return last_new_schedule > 0 &&
           last_new_schedule + std::max(last_new_schedule, kFewestToTell) >
               schedules;
  }
  // Returns a line for a pass.
  std::string Describe(uint64_t schedules) const;

  // These are the most that one execution started, and took.
  uint64_t threads = 0;
  uint64_t steps = 0;
  uint64_t orderings = 0;
  // This counts from 1, and is 0 if there was no ordering.
  uint64_t last_new_schedule = 0;
};

// The processes of a search share one. It is valid when all zero.
class CoverageTable {
 public:
  // Each ordering keeps the first schedule that had it.
  void Add(uint64_t ordering, uint64_t schedule);
  // Returns the schedule's number, in the order in which they ended.
  uint64_t AddSchedule(uint64_t threads, uint64_t steps);
  Coverage Sum() const;

 private:
  struct Entry {
    std::atomic<uint64_t> ordering;
    // It is inverted, so that the first schedule is the largest.
    std::atomic<uint64_t> first;
  };

  alignas(64) std::atomic<uint64_t> schedules_;
  alignas(64) std::atomic<uint64_t> threads_;
  std::atomic<uint64_t> steps_;
  // This is the last schedule with an ordering that found no room.
  std::atomic<uint64_t> overflowed_;
  std::array<Entry, 1 << 16> entries_;
};

// Adds one process's executions to the table.
class CoverageMeter {
 public:
  explicit CoverageMeter(CoverageTable& table) : table_(table) {}

  void Add(const Execution& execution);

 private:
  // Each has the digest of an access's site, and its thread.
  struct LastAccesses {
    std::pair<uint64_t, int> write = {0, kNoThread};
    std::pair<uint64_t, int> any = {0, kNoThread};
  };

  CoverageTable& table_;
  WordTable<LastAccesses> words_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_COVERAGE_H_

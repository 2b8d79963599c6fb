// Who took each step of an execution under the controlled scheduler.

#ifndef LINSTRESS_HARNESS_FAILURE_SCHEDULE_H_
#define LINSTRESS_HARNESS_FAILURE_SCHEDULE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "harness/workload/scenario.h"

namespace linstress {

// Workers are numbered from 0, and Sys runs the background task. The main
// thread sets up and reads back, and is scheduled only beside the threads that
// the structure starts, which come last.
inline constexpr int kSysThread = kMaxExploreThreads;
inline constexpr int kMainThread = kSysThread + 1;
inline constexpr int kThreadSlots = kMainThread + 1;
inline constexpr int kAllThreads = 32;
inline constexpr int kNoThread = -1;
// How many later stores a load can miss.
inline constexpr uint32_t kOldestStaleRead = 255;

inline std::string ThreadName(int thread) {
  return thread == kSysThread    ? "Sys"
         : thread == kMainThread ? "main"
         : thread >= kThreadSlots
             ? absl::StrCat("spawned ", thread - kThreadSlots)
             : absl::StrCat("thread ", thread);
}

// What is chosen for a whole execution.
struct Setting {
  bool operator==(const Setting& other) const = default;

  // Freed memory is handed out again.
  bool reuses_memory = false;
  // How far into a second the clock starts.
  uint32_t nanoseconds = 0;
  // A load may read an older store, and calls and returns are steps.
  bool weak_memory = false;
};

// The choices that an execution made.
struct Schedule {
  struct Step {
    uint8_t thread;
    // Which of that thread's operations it belongs to.
    uint8_t operation;
    // For a stale read: how many later stores it missed.
    uint8_t age = 0;
    // It is only a call or a return.
    bool idle = false;
  };

  size_t Switches() const {
    size_t switches = 0;
    for (size_t i = 1; i < steps.size(); ++i) {
      switches += steps[i].thread != steps[i - 1].thread ? 1 : 0;
    }
    return switches;
  }

  size_t StaleReads() const {
    return std::count_if(steps.begin(), steps.end(),
                         [](const Step& step) { return step.age != 0; });
  }

  std::vector<Step> steps;
  std::vector<uint32_t> choices;
  // Without the parts that made no difference.
  Setting setting;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_SCHEDULE_H_

// Relates the time that one thread of a test lets pass, by a sleep or by
// watching the clock, to the others. Time in which none of them could run is
// real, and counts against their long timeouts. Any other is only the
// scheduler's delay, so there is little of it.
//
// Nothing here depends on what is known of loops, in which a search and its
// replay differ.

#include <algorithm>

#include "harness/engine/threads/scheduler.h"

namespace linstress {
namespace {

// A loop may watch the clock for this long while another thread could run, so
// it can reach a short deadline, but not a long one.
constexpr int64_t kMostTimeWatched = VirtualClock::kSecond / 10 * 9;
// After this many steps or readings with no change, the others only spin.
constexpr uint64_t kStepsOfPatience = Fairness::kStepsUntilOverdue / 2;
constexpr uint64_t kReadingsOfPatience = 100'000;

}  // namespace

bool Scheduler::OthersCouldRunBy(int64_t time) const {
  return std::any_of(live_.begin(), live_.end(), [&](int other) {
    const Thread& thread = threads_[other];
    if (other == running_) return false;
    if (thread.waits_at == nullptr) return true;
    if (thread.waits_at->kind == EventKind::kAwaitIdle) return false;
    return CanProceed(other) || (thread.timed && !timers_[other].held_back &&
                                 timers_[other].deadline < time);
  });
}

// The time is idle only up to the first timeout, since that thread could then
// run.
void Scheduler::PassIdleTime(int64_t length) {
  const auto is_held_back = [&](int thread) {
    return thread != running_ && WaitsLong(thread) && timers_[thread].held_back;
  };
  for (const int thread : live_) {
    if (is_held_back(thread))
      length = std::min(length, timers_[thread].idle_time_left);
  }
  for (const int thread : live_) {
    if (is_held_back(thread) && (timers_[thread].idle_time_left -= length) <= 0)
      Release(timers_[thread]);
  }
}

void Scheduler::SkipTo(int64_t deadline) {
  const int64_t length = deadline - clock_.Peek();
  if (free_form_ && any_long_wait_ && !plan_.setting.commuting_steps &&
      length > 0 && !OthersCouldRunBy(deadline))
    PassIdleTime(length);
}

int64_t Scheduler::most_time_watched() const {
  const Timeouts rule = timeout_rule();
  return rule == Timeouts::kAny || !free_form_ ? kNever
         : rule == Timeouts::kShort            ? kMostTimeWatched
                                               : 0;
}

bool Scheduler::MayWatchClock(int64_t length) {
  if (!OthersCouldRunBy(clock_.Peek())) {
    PassIdleTime(length);
    return true;
  }
  if (summary_.time_watched + length <= most_time_watched()) {
    summary_.time_watched += length;
    return true;
  }
  if (fairness_.steps_without_progress() < kStepsOfPatience &&
      clock_.brief_readings() < kReadingsOfPatience)
    return false;
  summary_.lost_patience = true;
  return true;
}

}  // namespace linstress

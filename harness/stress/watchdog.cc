#include "harness/stress/watchdog.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/util/text.h"
#include "harness/detectors/lock_wait.h"
#include "harness/util/tasks.h"

namespace linstress {
namespace {

// Each thread must have had this fraction of the timeout. Otherwise a thread
// that spins on a lock whose holder gets no processor would look like a hang.
constexpr int kFairShareDivisor = 50;

}  // namespace

std::optional<Watchdog::Alarm> Watchdog::Poll() {
  // A long gap means that this process was not running either.
  const absl::Duration elapsed =
      std::min(std::exchange(since_poll_, {}).Elapsed(), 5 * kPeriod);
  if (const uint64_t progress = Progress();
      std::exchange(progress_, progress) != progress) {
    stalled_.clear();
    uninterruptible_ = checking_ = absl::ZeroDuration();
    return std::nullopt;
  }
  // Other threads may be waiting for one that is in an uninterruptible wait, so
  // this time does not count towards a hang.
  if (const std::optional<std::string> thread = FindUninterruptible()) {
    if ((uninterruptible_ += elapsed) < hang_timeout_) return std::nullopt;
    return Alarm{
        std::nullopt,
        absl::StrCat(*thread, " was in an uninterruptible wait (state D) for ",
                     absl::FormatDuration(hang_timeout_),
                     " and no operation returned, which a slow disk or "
                     "swapping can cause too")};
  }
  if (log_.state().phase != RunState::Phase::kRunning) {
    stalled_.clear();
    if (!check_timeout_ ||
        (checking_ += elapsed) < *check_timeout_ + hang_timeout_)
      return std::nullopt;
    return Alarm{
        std::nullopt,
        "as its own model, on one thread, the structure did not return"};
  }
  if (stalled_.empty()) {
    for (int thread = 0; thread < log_.threads(); ++thread) {
      const ThreadSlot& slot = log_.slot(thread);
      stalled_.push_back({slot.busy, slot.wait, slot.polls});
    }
    return std::nullopt;
  }
  std::optional<Alarm> alarm = ProveDeadlock();
  if (!alarm) alarm = MeasureHang(elapsed);
  return Progress() == progress_ ? alarm : std::nullopt;
}

// Returns a hash that changes whenever an operation returns, a thread becomes
// busy or idle, or a round ends.
uint64_t Watchdog::Progress() const {
  uint64_t progress = log_.state().round;
  for (int thread = 0; thread < log_.threads(); ++thread) {
    const ThreadSlot& slot = log_.slot(thread);
    progress =
        SubSeed(progress, 2 * uint64_t{slot.finished} + (slot.busy ? 1 : 0));
  }
  return progress;
}

std::optional<std::string> Watchdog::FindUninterruptible() const {
  for (const Task& task : ReadTasks(child_)) {
    if (!task.uninterruptible()) continue;
    for (int thread = 0; thread < log_.threads(); ++thread) {
      if (log_.slot(thread).tid == task.id) return log_.ThreadName(thread);
    }
    return "a thread of the target's own";
  }
  return std::nullopt;
}

// A thread that has stayed in one wait has released no mutex. So a waiter can
// never go on if its chain of holders forms a cycle of such threads, or ends at
// a thread that has finished.
std::optional<Watchdog::Alarm> Watchdog::ProveDeadlock() const {
  std::vector<int> holders(log_.threads(), -1);
  for (int thread = 0; thread < log_.threads(); ++thread) {
    const ThreadSlot& slot = log_.slot(thread);
    if (stalled_[thread].wait % 2 == 1 &&
        slot.polls > stalled_[thread].polls + 2) {
      holders[thread] = slot.holder;
    }
  }
  for (int thread = 0; thread < log_.threads(); ++thread) {
    if (log_.slot(thread).wait != stalled_[thread].wait) holders[thread] = -1;
  }
  std::vector<std::string> waits;
  for (int thread = 0; thread < log_.threads(); ++thread) {
    int last = thread;
    for (int hops = 0; hops < log_.threads() && holders[last] >= 0; ++hops)
      last = holders[last];
    if (last == thread && holders[thread] < 0) continue;
    if (holders[last] < 0 && stalled_[last].busy) continue;
    const int holder = holders[thread];
    waits.push_back(LockWait{log_.ThreadName(thread),
                             log_.slot(thread).wait_site.Get(),
                             log_.ThreadName(holder), !stalled_[holder].busy}
                        .Describe());
  }
  if (waits.empty()) return std::nullopt;
  return Alarm{FailureKind::kDeadlock, JoinFew(waits, "; "), /*proved=*/true};
}

std::optional<Watchdog::Alarm> Watchdog::MeasureHang(absl::Duration elapsed) {
  absl::Duration running;
  absl::Duration least = absl::InfiniteDuration();
  bool fair = true;
  bool all_blocked = true;
  std::vector<std::string> stuck;
  for (int thread = 0; thread < log_.threads(); ++thread) {
    StalledThread& stalled = stalled_[thread];
    if (!stalled.busy) continue;
    const bool was_paused = log_.slot(thread).paused;
    const Task view = ReadTask(child_, log_.slot(thread).tid);
    const absl::Duration ran =
        view.processor_time -
        stalled.processor_time.value_or(view.processor_time);
    stalled.processor_time = view.processor_time;
    if (!was_paused && !log_.slot(thread).paused) {
      stalled.available +=
          std::max(ran, view.asleep() ? elapsed : absl::ZeroDuration());
      stalled.blocked += view.asleep() && WaitsOnFutex(child_, view.id)
                             ? elapsed
                             : absl::ZeroDuration();
      stalled.ran += ran;
    }
    least = std::min(least, stalled.available);
    fair = fair && stalled.available >= hang_timeout_ / kFairShareDivisor;
    // The background thread keeps running when the workers are stuck, so it
    // counts only if it is the last busy thread.
    if (thread == log_.background_thread() && !stuck.empty()) continue;
    running += stalled.ran;

    all_blocked = all_blocked && stalled.blocked >= stalled.available * 0.9;
    stuck.push_back(log_.ThreadName(thread));
  }
  // A sleeping thread may be waiting for one that gets no processor. So sleep
  // counts only if every thread has had the whole timeout.
  if (stuck.empty() || !fair || std::max(running, least) < hang_timeout_)
    return std::nullopt;
  return Alarm{all_blocked ? FailureKind::kDeadlock : FailureKind::kHang,
               absl::StrCat(JoinFew(stuck, ", "),
                            all_blocked ? " blocked on a lock or a condition"
                                        : " made no progress",
                            " for ", absl::FormatDuration(hang_timeout_))};
}

}  // namespace linstress

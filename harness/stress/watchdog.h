// The watchdog runs in the parent, and tells a stuck child from a slow one.
//
// It proves a deadlock among sync-policy mutexes from the wait-for graph. Any
// other alarm needs `hang_timeout` to pass with no operation returning. Only
// time in which a thread ran or chose to sleep counts, so that a loaded machine
// is not a hang. Time spent waiting for a processor, stopped, swapped out or in
// an injected pause does not count. An uninterruptible wait of `hang_timeout`
// also ends the run, but is not a failure.

#ifndef LINSTRESS_HARNESS_STRESS_WATCHDOG_H_
#define LINSTRESS_HARNESS_STRESS_WATCHDOG_H_

#include <optional>
#include <string>
#include <vector>

#include "harness/stress/shared_log.h"

namespace linstress {

class Watchdog {
 public:
  static constexpr absl::Duration kPeriod = absl::Milliseconds(10);

  struct Alarm {
    // This is unset if the target may not be to blame.
    std::optional<FailureKind> kind;
    std::string summary;
    bool proved = false;
  };

  // `check_timeout` is given if checking a history runs the target's code,
  // which may then hang.
  Watchdog(const SharedLog& log, pid_t child, absl::Duration hang_timeout,
           std::optional<absl::Duration> check_timeout)
      : log_(log),
        child_(child),
        hang_timeout_(hang_timeout),
        check_timeout_(check_timeout) {}

  // Returns an alarm if the child is stuck. Call this about every kPeriod.
  std::optional<Alarm> Poll();
  // Returns whether the last poll saw no progress since the one before it.
  bool stalled() const { return !stalled_.empty(); }

 private:
  // The first three fields are copied from the thread's slot when progress
  // stops. The others measure the thread's time since then.
  struct StalledThread {
    bool busy;
    uint64_t wait;
    uint64_t polls;
    std::optional<absl::Duration> processor_time = {};
    absl::Duration ran = {};
    // This is the time in which the thread ran or chose to sleep.
    absl::Duration available = {};
    absl::Duration blocked = {};
  };

  uint64_t Progress() const;
  std::optional<std::string> FindUninterruptible() const;
  std::optional<Alarm> ProveDeadlock() const;
  std::optional<Alarm> MeasureHang(absl::Duration elapsed);

  const SharedLog& log_;
  const pid_t child_;
  const absl::Duration hang_timeout_;
  const std::optional<absl::Duration> check_timeout_;
  uint64_t progress_ = 0;
  Stopwatch since_poll_;
  absl::Duration uninterruptible_;
  absl::Duration checking_;
  std::vector<StalledThread> stalled_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_WATCHDOG_H_

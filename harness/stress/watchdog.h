// Tells a stuck child from a slow one.
//
// A deadlock among sync-policy mutexes is proved from who waits for whom.
// Anything else needs `hang_timeout` with no operation returning, counted only
// in time that the threads had: running, or asleep of their own accord. Time
// spent waiting for a processor, stopped, swapped out or in an injected pause
// does not count. As long in an uninterruptible wait ends the run too, but is
// no failure.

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
    // Unset if it cannot be laid at the target's door.
    std::optional<FailureKind> kind;
    std::string summary;
    bool proved = false;
  };

  // `check_timeout` is for a check that runs the target's code.
  Watchdog(const SharedLog& log, pid_t child, absl::Duration hang_timeout,
           std::optional<absl::Duration> check_timeout)
      : log_(log),
        child_(child),
        hang_timeout_(hang_timeout),
        check_timeout_(check_timeout) {}

  // Call about every kPeriod.
  std::optional<Alarm> Poll();

 private:
  // A thread as it was when progress stopped, and what it has had since.
  struct StalledThread {
    bool busy;
    uint64_t wait;
    uint64_t polls;
    std::optional<absl::Duration> processor_time = {};
    absl::Duration ran = {};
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

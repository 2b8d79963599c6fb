// The one clock that the code under test sees, in nanoseconds. It never goes
// back, even between executions, since a static may remember it.

#ifndef LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_
#define LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_

#include <algorithm>
#include <cstdint>
#include <utility>

namespace linstress {

class VirtualClock {
 public:
  static constexpr int64_t kSecond = 1'000'000'000;
  // A wait for longer never times out, so that what it hides is a deadlock.
  static constexpr int64_t kLongestWait = 25 * 3600 * kSecond;

  // The first reading will be `phase` nanoseconds into a second.
  void StartExecution(uint32_t phase) {
    phase_ = phase;
    was_read_ = false;
  }
  void OnReturn() { readings_ = 0; }

  // A reading takes longer the more there have been since a call returned, so
  // that a loop which watches the clock gets to its deadline.
  int64_t Read() {
    if (!std::exchange(was_read_, true)) {
      now_ = (now_ / kSecond + 1) * kSecond + phase_;
      readings_ = 0;
    }
    return now_ += kShortestReading
                   << std::min(readings_++ / kReadingsToDouble, kMostDoublings);
  }

  bool CanReach(int64_t deadline) const {
    return deadline - now_ < kLongestWait;
  }
  void AdvanceTo(int64_t deadline) {
    now_ = std::max(now_,
                    std::min({deadline, now_ + kLongestWait - 1, kEndOfTime}));
  }

  bool was_read() const { return was_read_; }
  bool ran_out() const { return now_ >= kEndOfTime; }

 private:
  static constexpr int64_t kEndOfTime = 9'000'000'000 * kSecond;
  static constexpr int64_t kShortestReading = 100;
  static constexpr uint64_t kReadingsToDouble = 64;
  static constexpr uint64_t kMostDoublings = 20;

  // It starts later than any real clock was before the fork, and at the same
  // time in every process.
  int64_t now_ = 2'000'000'000 * kSecond;
  uint32_t phase_ = 0;
  bool was_read_ = false;
  uint64_t readings_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_

// The one clock that the code under test sees, in nanoseconds. It never goes
// back, even between executions, since a static may remember it.

#ifndef LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_
#define LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_

#include <algorithm>
#include <array>
#include <cstdint>

#include "harness/engine/thread_ids.h"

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
    started_at_ = now_;
  }
  void OnReturn() {
    readings_ = readings_at_work_ = brief_readings_ = 0;
    time_read_ = 0;
  }

  // A reading takes longer the more there have been since a call returned, so
  // that a loop which watches the clock gets to its deadline.
  int64_t Watch(int thread) {
    StartReading();
    const int64_t length = length_of_watching();
    ++readings_;
    return Read(thread, length);
  }
  int64_t length_of_watching() const { return LengthOfReading(readings_); }
  static int64_t LengthOfReading(uint64_t earlier_readings) {
    return kShortestReading
           << std::min(earlier_readings / kReadingsToDouble, kMostDoublings);
  }
  // The thread reads a time that the caller has worked out.
  int64_t ReadAs(int thread, int64_t time) {
    StartReading();
    AdvanceTo(time);
    return last_reading_[thread] = time;
  }
  // Unless the thread has read the clock, its timeouts count from this time.
  void AssumeReading(int thread, int64_t time) {
    if (was_read_ && last_reading_[thread] <= started_at_)
      last_reading_[thread] = time;
  }
  // A test may put the time on each piece of its work, so this stays short.
  int64_t ReadAfterWork(int thread) {
    StartReading();
    readings_ = brief_readings_ = 0;
    return Read(thread, kShortestReading << std::min(
                            readings_at_work_++ / kReadingsToDoubleAtWork,
                            kMostDoublingsAtWork));
  }
  // This is for a loop that must not get to its deadline yet.
  int64_t ReadBriefly(int thread) {
    ++brief_readings_;
    return Read(thread, kShortestReading);
  }
  uint64_t brief_readings() const { return brief_readings_; }
  // Returns the time from which the next reading counts, and moves nothing.
  int64_t Peek() const {
    return was_read_ ? now_ : (now_ / kSecond + 1) * kSecond + phase_;
  }

  // Returns how long the thread meant to wait. It worked the deadline out from
  // its last reading, and other threads may have moved the clock since.
  int64_t TimeoutOf(int thread, int64_t deadline) const {
    const int64_t last = last_reading_[thread];
    return deadline - (last > started_at_ ? last : now_);
  }

  bool CanReach(int64_t deadline) const {
    return deadline - now_ < kLongestWait;
  }
  void AdvanceTo(int64_t deadline) {
    now_ = std::max(now_,
                    std::min({deadline, now_ + kLongestWait - 1, kEndOfTime}));
  }

  // Returns how far readings have moved it since a call returned.
  int64_t time_read() const { return time_read_; }
  bool was_read() const { return was_read_; }
  bool ran_out() const { return now_ >= kEndOfTime; }

 private:
  void StartReading() {
    if (was_read_) return;
    now_ = Peek();
    was_read_ = true;
    OnReturn();
  }
  int64_t Read(int thread, int64_t length) {
    time_read_ += length;
    return last_reading_[thread] = now_ += length;
  }

  static constexpr int64_t kEndOfTime = 9'000'000'000 * kSecond;
  static constexpr int64_t kShortestReading = 100;
  static constexpr uint64_t kReadingsToDouble = 64;
  static constexpr uint64_t kMostDoublings = 20;
  static constexpr uint64_t kReadingsToDoubleAtWork = 512;
  static constexpr uint64_t kMostDoublingsAtWork = 10;

  // It starts later than any real clock was before the fork, and at the same
  // time in every process.
  int64_t now_ = 2'000'000'000 * kSecond;
  uint32_t phase_ = 0;
  bool was_read_ = false;
  uint64_t readings_ = 0;
  uint64_t readings_at_work_ = 0;
  uint64_t brief_readings_ = 0;
  int64_t time_read_ = 0;
  int64_t started_at_ = 0;
  std::array<int64_t, kThreadIds> last_reading_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_VIRTUAL_CLOCK_H_

#include "harness/stress/back_off.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "harness/stress/clock.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// These durations are in nanoseconds.
constexpr int64_t kSlowYield = 500'000;
constexpr int64_t kMeasurePeriod = 10'000'000;
constexpr int64_t kOversubscribedPeriod = 1'000'000'000;
// A shorter sleep may be over before the thread has left the processor.
constexpr int64_t kShortestSleep = 10'000;
constexpr int64_t kIdleSleep = 100'000;
constexpr uint64_t kShortestTimeSlice = 100'000;

constexpr unsigned kTriesBeforeSleep = 1000;
// If the process gets less than this share of one processor, its yields are
// going to other processes.
constexpr double kFairShare = 0.6;

}  // namespace

void SleepNanoseconds(int64_t length) {
  const timespec time{.tv_sec = 0, .tv_nsec = length};
  nanosleep(&time, nullptr);
}

void AskForShortTimeSlices() {
  // The C library does not declare this structure of sched_setattr(2).
  struct {
    uint32_t size;
    uint32_t policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime;
    uint64_t deadline;
    uint64_t period;
  } attributes{};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof(attributes), 0) != 0 ||
      attributes.policy != SCHED_OTHER) {
    return;
  }
  attributes.runtime = kShortestTimeSlice;
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

bool AdaptiveBackOff::oversubscribed() const {
  return Nanoseconds() < oversubscribed_until_.load(std::memory_order_relaxed);
}

void AdaptiveBackOff::Yield(int64_t nanoseconds) {
  const int64_t start = Nanoseconds();
  if (start < oversubscribed_until_.load(std::memory_order_relaxed))
    return SleepNanoseconds(kShortestSleep + nanoseconds);
  int64_t now = start;
  do {
    sched_yield();
    now = Nanoseconds();
  } while (now < start + nanoseconds);
  if (now - start > kSlowYield) MeasureShare(now);
}

void AdaptiveBackOff::Idle(unsigned tries) {
  if (tries < kTriesBeforeSleep)
    Yield();
  else
    SleepNanoseconds(kIdleSleep);
}

void AdaptiveBackOff::MeasureShare(int64_t now) {
  int64_t then = measured_at_.load(std::memory_order_relaxed);
  if (now - then < kMeasurePeriod ||
      !measured_at_.compare_exchange_strong(then, now,
                                            std::memory_order_relaxed)) {
    return;
  }
  const double total = ProcessorSeconds();
  const double used =
      total - processor_seconds_.exchange(total, std::memory_order_relaxed);
  if (then != 0 && used * 1e9 < kFairShare * static_cast<double>(now - then))
    oversubscribed_until_.store(now + kOversubscribedPeriod,
                                std::memory_order_relaxed);
}

}  // namespace linstress

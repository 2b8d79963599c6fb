#include "harness/stress/courtesy.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "harness/stress/clock.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

// In nanoseconds.
constexpr int64_t kSlowYield = 500'000;
constexpr int64_t kBetweenLooks = 10'000'000;
constexpr int64_t kCrowdedSpell = 1'000'000'000;
// A shorter sleep may be over before the thread has left the processor.
constexpr int64_t kShortestSleep = 10'000;
constexpr int64_t kIdleSleep = 100'000;
constexpr uint64_t kShortestTimeSlice = 100'000;

constexpr unsigned kTriesBeforeSleep = 1000;
// Of one processor. With less than this, the yields went to others.
constexpr double kFairPart = 0.6;

}  // namespace

void SleepNanoseconds(int64_t length) {
  const timespec time{.tv_sec = 0, .tv_nsec = length};
  nanosleep(&time, nullptr);
}

void AskForShortTimeSlices() {
  // As sched_setattr(2) has it. The C library does not declare it.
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

bool Courtesy::crowded() const {
  return Nanoseconds() < crowded_until_.load(std::memory_order_relaxed);
}

void Courtesy::GiveWay(int64_t nanoseconds) {
  const int64_t start = Nanoseconds();
  if (start < crowded_until_.load(std::memory_order_relaxed))
    return SleepNanoseconds(kShortestSleep + nanoseconds);
  int64_t now = start;
  do {
    sched_yield();
    now = Nanoseconds();
  } while (now < start + nanoseconds);
  if (now - start > kSlowYield) Reconsider(now);
}

void Courtesy::Idle(unsigned tries) {
  if (tries < kTriesBeforeSleep)
    GiveWay();
  else
    SleepNanoseconds(kIdleSleep);
}

void Courtesy::Reconsider(int64_t now) {
  int64_t then = looked_at_.load(std::memory_order_relaxed);
  if (now - then < kBetweenLooks || !looked_at_.compare_exchange_strong(
                                        then, now, std::memory_order_relaxed)) {
    return;
  }
  const double had = ProcessorSeconds();
  const double since = had - had_.exchange(had, std::memory_order_relaxed);
  if (then != 0 && since * 1e9 < kFairPart * static_cast<double>(now - then))
    crowded_until_.store(now + kCrowdedSpell, std::memory_order_relaxed);
}

}  // namespace linstress

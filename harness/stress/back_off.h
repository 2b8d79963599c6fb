// Lets the child's other threads run. A yield is the cheapest way, but beside a
// busy process each one gives a whole time slice away. When that is seen to
// happen, short sleeps take its place for a while.
//
// Thread safety: any thread may call these. Its atomics are relaxed.

#ifndef LINSTRESS_HARNESS_STRESS_BACK_OFF_H_
#define LINSTRESS_HARNESS_STRESS_BACK_OFF_H_

#include <atomic>
#include <cstdint>

namespace linstress {

void SleepNanoseconds(int64_t length);

// For this thread and those that it starts. Since Linux 6.12 they then get the
// processor back soon after a sleep, and no more of it in all.
void AskForShortTimeSlices();

class AdaptiveBackOff {
 public:
  // Once, or for at least that long.
  void Yield(int64_t nanoseconds = 0);
  // For a thread that has found nothing to do `tries` times in a row.
  void Idle(unsigned tries);
  bool oversubscribed() const;

 private:
  void MeasureShare(int64_t now);

  std::atomic<int64_t> oversubscribed_until_{0};
  // When it last reconsidered, and the processor time by then.
  std::atomic<int64_t> measured_at_{0};
  std::atomic<double> processor_seconds_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_BACK_OFF_H_

// A thread backs off to let the child's other threads run. A yield is the
// cheapest way, but beside a busy process each yield gives a whole time slice
// away. So while the machine is oversubscribed, short sleeps replace the
// yields.
//
// Thread safety: any thread may call these functions. The atomics are relaxed,
// so they add no ordering to the target.

#ifndef LINSTRESS_HARNESS_STRESS_BACK_OFF_H_
#define LINSTRESS_HARNESS_STRESS_BACK_OFF_H_

#include <atomic>
#include <cstdint>

namespace linstress {

void SleepNanoseconds(int64_t length);

// Asks for short time slices for this thread and the threads that it starts.
// Since Linux 6.12, such a thread runs again soon after a sleep, and its total
// share of the processor stays the same.
void AskForShortTimeSlices();

class AdaptiveBackOff {
 public:
  // Gives up the processor at least once, and for at least `nanoseconds`.
  void Yield(int64_t nanoseconds = 0);
  // Backs off a thread that has found nothing to do `tries` times in a row.
  void Idle(unsigned tries);
  // Returns whether other processes have lately taken the time that was
  // yielded.
  bool oversubscribed() const;

 private:
  // Marks the machine as oversubscribed if this process has had too little
  // processor time since the last measurement.
  void MeasureShare(int64_t now);

  std::atomic<int64_t> oversubscribed_until_{0};
  // These hold the time of the last measurement, and the processor time that
  // had been used by then.
  std::atomic<int64_t> measured_at_{0};
  std::atomic<double> processor_seconds_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_BACK_OFF_H_

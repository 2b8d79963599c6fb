// Replaces the clocks that a process reads, so that a result's dependence on
// time can be tested without waiting and without luck.

#ifndef LINSTRESS_HARNESS_PLATFORM_FAKE_CLOCK_H_
#define LINSTRESS_HARNESS_PLATFORM_FAKE_CLOCK_H_

#include <atomic>
#include <cstdint>

namespace linstress {

// From now on clock_gettime, gettimeofday and time read the fake clock, and
// count their calls in `readings`. A segmentation fault then exits quietly.
// This cannot be undone, so only a short-lived child may call it. Returns false
// where it cannot be done, which includes every processor but x86-64.
bool InstallFakeClock(std::atomic<uint64_t>& readings);

// Sets the clock to `start` nanoseconds from a midnight. Each reading adds
// `step`, which doubles now and then so that a wait for a deadline ends. The
// fake time lies in the past, so the kernel never waits for it.
void SetFakeClock(int64_t start, int64_t step);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_FAKE_CLOCK_H_

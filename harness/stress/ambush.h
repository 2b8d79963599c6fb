// In an ambush, one thread stands still in the middle of an operation until
// another has paused at a rare site. It then goes on with what it read long
// before, and meets a structure that is halfway through a rare change.
//
// Thread safety: any thread may call these functions. The atomics are relaxed,
// so they add no ordering to the target.

#ifndef LINSTRESS_HARNESS_STRESS_AMBUSH_H_
#define LINSTRESS_HARNESS_STRESS_AMBUSH_H_

#include <atomic>
#include <cstdint>

#include "harness/stress/back_off.h"
#include "harness/stress/clock.h"
#include "harness/util/random.h"

namespace linstress {

class Ambush {
 public:
  void NoteRarePause() { rare_pauses_.fetch_add(1, kRelaxed); }

  // Waits for a few rare pauses, or for a limit. Returns at once if another
  // thread is waiting, since someone has to make the changes.
  void Wait(Random& random, AdaptiveBackOff& back_off) {
    if (taken_.exchange(true, kRelaxed)) return;
    const uint32_t start = rare_pauses_.load(kRelaxed);
    const uint32_t wanted = random.Between(1, kMostRarePauses);
    const int64_t end = Nanoseconds() + (kLongestWait >> random.Below(3));
    do {
      back_off.Yield();
    } while (rare_pauses_.load(kRelaxed) - start < wanted &&
             Nanoseconds() < end);
    taken_.store(false, kRelaxed);
  }

 private:
  static constexpr auto kRelaxed = std::memory_order_relaxed;
  static constexpr int kMostRarePauses = 8;
  // This is in nanoseconds.
  static constexpr int64_t kLongestWait = 1'000'000;

  std::atomic<uint32_t> rare_pauses_{0};
  std::atomic<bool> taken_{false};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_AMBUSH_H_

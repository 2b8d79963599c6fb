// These functions stamp the calls and returns of operations.
//
// A clock read is not ordered with memory accesses. Without fences, an
// operation's last store can still be in the store buffer after its return was
// stamped, and a correct structure then looks non-linearizable. The fences are
// written in assembly, which ThreadSanitizer does not see, so they hide no race
// from it.

#ifndef LINSTRESS_HARNESS_STRESS_CLOCK_H_
#define LINSTRESS_HARNESS_STRESS_CLOCK_H_

#include <atomic>
#include <cstdint>
#include <ctime>

namespace linstress {

// Orders memory accesses, and keeps later instructions, such as the clock read,
// from starting early.
inline void FullFence() {
#if defined(__x86_64__)
  asm volatile("mfence; lfence" ::: "memory");
#elif defined(__aarch64__)
  asm volatile("dsb ish; isb" ::: "memory");
#else
  std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
}

inline int64_t Nanoseconds() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * int64_t{1'000'000'000} + time.tv_nsec;
}

// Returns a time after `previous`, so that a thread's own operations never
// overlap.
inline int64_t StampCall(int64_t previous) {
  int64_t now = Nanoseconds();
  while (now <= previous) now = Nanoseconds();
  FullFence();
  return now;
}

inline int64_t StampReturn() {
  FullFence();
  return Nanoseconds();
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_CLOCK_H_

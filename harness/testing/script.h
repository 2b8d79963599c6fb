// Small random programs, on which `verify` is compared with a search that has
// no reduction.

#ifndef LINSTRESS_HARNESS_TESTING_SCRIPT_H_
#define LINSTRESS_HARNESS_TESTING_SCRIPT_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "linstress/target.h"

namespace linstress {

struct Script {
  static constexpr int kThreads = 4;
  static constexpr int kObjects = 2;

  enum class Action : uint8_t {
    kLoad,
    kStore,
    kAdd,
    kCompareExchange,
    kWeakIncrement,
    kFence,
    // Each of these counts under a lock. The second takes both mutexes.
    kLock,
    kLockBoth,
    kTryLock,
    kLockShared,
    kLockUnshared,
    kSpinLock,
    kTicketLock,
    // These go in pairs, of which the first waits for the second.
    kAwaitCondition,
    kSignalCondition,
    kTakePermit,
    kGivePermit,
    kAwaitFutex,
    kWakeFutex,
    kPoll,
    kSetPolled,
    kSpinUntilStored,
  };

  struct Step {
    Action action;
    int object = 0;
    int value = 0;
    std::memory_order order = std::memory_order_relaxed;
  };
  using Steps = std::vector<Step>;

  // This is all that each thread saw, as digits.
  using Outcome = std::array<uint64_t, kThreads>;

  // An operation's argument is the number of its steps, and a read has the
  // last. A read returns the sum of what it loaded.
  std::vector<Steps> operations;
  Outcome outcome{};
};

// It is a counter, whose add of 1 << n runs the steps of number n. It is
// instrumented.
Target ScriptTarget(Script& script, bool has_reads);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_SCRIPT_H_

// The memory that a stressed child shares with its parent: every thread's log
// and whereabouts, so that they outlive a crash or a hang.
//
// Thread safety: each thread writes only its own slot and log. Only the parent
// reads them meanwhile, so they order nothing among the threads.
//
// Invariant: at any instant a log's first `finished` operations are complete,
// and if `started` is one more, that one has its call time.

#ifndef LINSTRESS_HARNESS_STRESS_SHARED_LOG_H_
#define LINSTRESS_HARNESS_STRESS_SHARED_LOG_H_

#include <sys/types.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <string>

#include "harness/util/fixed_text.h"
#include "harness/util/process.h"
#include "harness/workload/site_use.h"
#include "harness/workload/workload.h"
#include "linstress/sync.h"

namespace linstress {

struct alignas(64) ThreadSlot {
  std::atomic<uint32_t> started;
  std::atomic<uint32_t> finished;
  // It is in the target's code, or may be.
  std::atomic<bool> busy;
  // It is in an injected spin or sleep.
  std::atomic<bool> paused;
  std::atomic<pid_t> tid;
  // Its part of the logs, in this round.
  size_t log_start;
  size_t log_size;
  size_t text_used;
  SiteUse site_use;

  // Odd while it waits for a sync-policy mutex, and new for each wait.
  std::atomic<uint64_t> wait;
  // It looks at the mutex again between polls.
  std::atomic<uint64_t> polls;
  std::atomic<int> holder;
  FixedText<80> wait_site;

  std::atomic<int> frames;
  std::array<void*, 48> stack;
};

// As the site was last reached.
struct SiteTraits {
  bool operator==(const SiteTraits& other) const = default;

  internal::AccessKind kind;
  bool holding_lock;
  bool background;
};

struct SiteCounts {
  void operator+=(const SiteCounts& more) {
    reached += more.reached;
    injected += more.injected;
    contested += more.contested;
    if (more.reached > 0) traits = more.traits;
  }
  uint64_t reached;
  uint64_t injected;
  // Pauses during which another thread came to the same data, and one wrote.
  uint64_t contested;
  SiteTraits traits;
};

// The least and the most of some figure. Both are 0 until there is one.
struct Extent {
  void Add(uint64_t figure) {
    least = most == 0 ? figure : std::min(least, figure);
    most = std::max(most, figure);
  }
  uint64_t least;
  uint64_t most;
};

// Of the rounds that were begun.
struct Sizes {
  Extent threads;
  Extent keys;
  Extent round_operations;
  // Keys or elements. It is exact only between the workers' turns.
  uint64_t most_held;
};

struct Totals {
  uint64_t rounds;
  uint64_t operations;
  uint64_t worker_operations;
  uint64_t overlapped;
  uint64_t undecided_rounds;
  // Distinct pairs of a paused site and another thread's, on the same data.
  uint64_t site_pairs;
  double check_seconds;
  double processor_seconds;
  Sizes sizes;
};

inline constexpr size_t kMaxSites = 1024;

struct RunState {
  enum class Phase : uint8_t {
    kRunning,
    kChecking,
    kViolation,
    kValidateFailed,
    kCrashed,
    kHarnessError,
    kDone
  };
  struct Site {
    FixedText<120> name;
    SiteCounts counts;
  };

  // The child's main thread moves to the next phase with this. It never returns
  // if another thread has reported a failure, which must not be overwritten.
  void Advance(Phase next);

  // From the parent: end this round early, and start no other.
  std::atomic<bool> stop;

  alignas(64) std::atomic<Phase> phase;
  std::atomic<uint64_t> round;
  Sizes round_sizes;
  // Not counting one that was told to stop.
  std::atomic<uint64_t> rounds_done;
  Totals totals;
  // The checker gave this reason for the last round that it could not decide.
  FixedText<512> undecided_reason;
  // This says what went wrong, in the phases kInvalid, kCrashed and kFailed.
  FixedText<2048> message;
  // Whether it was checking a round then.
  bool checking;
  int crashed_thread;
  int signal;

  size_t site_count;
  std::array<Site, kMaxSites> sites;
};

// Threads are the workers, then the one that prefills and reads back, then the
// background task's. A round may use only the first few workers.
class SharedLog {
 public:
  // With room for any round up to `largest`. Throws std::bad_alloc.
  explicit SharedLog(const Workload& largest);

  static size_t Capacity(const Workload& workload);

  int workers() const { return workers_; }
  int round_workers() const {
    return static_cast<int>(state().round_sizes.threads.most);
  }
  int main_thread() const { return workers_; }
  int background_thread() const { return workers_ + 1; }
  int threads() const { return workers_ + 2; }
  // The thread that does what no one worker must.
  int ThreadFor(int owner) const {
    return owner == Roles::kAnyThread ? main_thread() : owner;
  }
  // Its number in the round's history.
  int Label(int thread) const {
    return thread == main_thread() ? round_workers() : thread;
  }
  std::string ThreadName(int thread) const;

  RunState& state() const { return state_[0]; }
  ThreadSlot& slot(int thread) const { return slots_[thread]; }
  std::span<Operation> operations(int thread) const {
    return {&operations_[slot(thread).log_start], slot(thread).log_size};
  }

  // Keeps a string result until the round ends. Absent if there is no room.
  Value StoreText(int thread, const std::string& text) const;

  // Returns false if there is no room for it.
  bool StartRound(uint64_t round, const Workload& workload) const;

  // The round so far, in the order of the calls and with times from 0.
  void Collect(History& history) const;

 private:
  static constexpr size_t kTextBytes = size_t{16} << 20;

  const int workers_;

  const size_t capacity_;
  Shared<RunState> state_;
  Shared<ThreadSlot> slots_;
  Shared<Operation> operations_;
  Shared<char> texts_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_SHARED_LOG_H_

// Which thread holds which lock. A lock that is free takes no room.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "harness/engine/thread_ids.h"
#include "harness/runtime/event.h"

namespace linstress {

class Locks {
 public:
  // Readers wait for a writer that waits only if it is queued.
  bool Admits(const void* lock, LockMode mode) const {
    for (const Hold& hold : holds_) {
      if (hold.lock == lock && Excludes(hold.mode, mode)) return false;
    }
    return true;
  }

  // Returns the threads that keep a request waiting.
  std::vector<int> Holders(const void* lock,
                           LockMode wanted = LockMode::kExclusive) const {
    std::vector<int> holders;
    for (const Hold& hold : holds_) {
      if (hold.lock == lock && Excludes(hold.mode, wanted))
        holders.push_back(hold.thread);
    }
    return holders;
  }

  // Returns how many shared holds the lock has, and how many exclusive ones.
  std::pair<uint64_t, uint64_t> Count(const void* lock) const {
    std::pair<uint64_t, uint64_t> counts;
    for (const Hold& hold : holds_) {
      counts.first += hold.lock == lock && hold.mode == LockMode::kShared;
      counts.second += hold.lock == lock && hold.mode == LockMode::kExclusive;
    }
    return counts;
  }

  std::optional<LockMode> HoldOf(int thread, const void* lock) const {
    for (const Hold& hold : holds_) {
      if (hold.lock == lock && hold.thread == thread) return hold.mode;
    }
    return std::nullopt;
  }

  [[gnu::flatten]] void Take(const void* lock, int thread, LockMode mode) {
    Hold& hold = holds_.emplace_back();
    hold.lock = lock;
    hold.thread = thread;
    // Each hold on a recursive mutex excludes others, whichever ends first.
    hold.mode = mode == LockMode::kRecursive ? LockMode::kExclusive : mode;
  }

  // The thread has taken the lock as kQueued, and now waits no longer.
  void Dequeue(int thread) {
    std::erase_if(holds_, [&](const Hold& hold) {
      return hold.thread == thread && hold.mode == LockMode::kQueued;
    });
  }

  // Ends the thread's hold, or else anybody's. Returns how the lock was held.
  LockMode Release(const void* lock, int thread) {
    Hold* found = nullptr;
    for (Hold& hold : holds_) {
      if (hold.lock == lock && (hold.thread == thread || found == nullptr))
        found = &hold;
    }
    if (found == nullptr) return LockMode::kExclusive;
    const LockMode mode = found->mode;
    *found = holds_.back();
    holds_.pop_back();
    return mode;
  }

  // Forgets the locks in memory that is freed.
  void Forget(const void* memory, size_t size) {
    std::erase_if(holds_, [&](const Hold& hold) {
      return hold.lock >= memory &&
             hold.lock < static_cast<const char*>(memory) + size;
    });
  }
  // The holds so far belong to an earlier execution.
  void StartExecution() {
    for (Hold& hold : holds_) hold.inherited = true;
  }

  // Forgets each hold for which `drop(thread, inherited)` is true.
  template <typename Predicate>
  void ForgetIf(Predicate drop) {
    std::erase_if(holds_, [&](const Hold& hold) {
      return drop(hold.thread, hold.inherited);
    });
  }

 private:
  // A lock has one of these for each time that it was taken.
  struct Hold {
    const void* lock;
    int thread;
    LockMode mode;
    bool inherited;
  };

  static bool Excludes(LockMode held, LockMode wanted) {
    using enum LockMode;
    return wanted == kExclusive
               ? held != kIgnored && held != kQueued
               : wanted == kShared && (held == kExclusive || held == kQueued);
  }

  std::vector<Hold> holds_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_

// Who holds which of the C library's locks. One that is free takes no room.

#ifndef LINSTRESS_HARNESS_EXPLORE_THREADS_LOCKS_H_
#define LINSTRESS_HARNESS_EXPLORE_THREADS_LOCKS_H_

#include <algorithm>
#include <vector>

#include "harness/explore/strategies/strategy.h"

namespace linstress {

class Locks {
 public:
  // Readers do not wait for a writer that waits, as in glibc by default.
  bool Admits(const void* lock, bool shared) const {
    for (const Hold& hold : holds_) {
      if (hold.lock == lock && !(shared && hold.shared)) return false;
    }
    return true;
  }
  Threads Holders(const void* lock) const {
    Threads holders = 0;
    for (const Hold& hold : holds_)
      holders |= hold.lock == lock ? Only(hold.thread) : 0;
    return holders;
  }
  bool HeldExclusively(const void* lock, int thread) const {
    return std::any_of(holds_.begin(), holds_.end(), [&](const Hold& hold) {
      return hold.lock == lock && hold.thread == thread && !hold.shared;
    });
  }

  void Take(const void* lock, int thread, bool shared) {
    holds_.emplace_back() = {lock, thread, shared};
  }

  // Ends the thread's hold, or else anybody's, as a plain mutex allows. Returns
  // whether it was shared.
  bool Release(const void* lock, int thread) {
    auto found = holds_.end();
    for (auto hold = holds_.begin(); hold != holds_.end(); ++hold) {
      if (hold->lock == lock &&
          (hold->thread == thread || found == holds_.end()))
        found = hold;
    }
    if (found == holds_.end()) return false;
    const bool shared = found->shared;
    *found = holds_.back();
    holds_.pop_back();
    return shared;
  }

  // Of memory that is freed; and of all threads but these.
  void Forget(const char* memory, size_t size) {
    std::erase_if(holds_, [&](const Hold& hold) {
      return hold.lock >= memory && hold.lock < memory + size;
    });
  }
  void KeepOnly(Threads threads) {
    std::erase_if(holds_, [&](const Hold& hold) {
      return (threads & Only(hold.thread)) == 0;
    });
  }

 private:
  // One for each time that it was taken.
  struct Hold {
    const void* lock;
    int thread;
    bool shared;
  };

  std::vector<Hold> holds_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_THREADS_LOCKS_H_

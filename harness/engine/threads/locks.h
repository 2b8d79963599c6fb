// Who holds which of the C library's locks. One that is free takes no room.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "harness/engine/strategy.h"

namespace linstress {

class Locks {
 public:
  // A pretended hold, of a lock that an edit ignores, keeps nobody out.
  enum class Mode : uint8_t { kExclusive, kShared, kPretended };

  // Readers do not wait for a writer that waits, as in glibc by default.
  bool Admits(const void* lock, bool shared) const {
    for (const Hold& hold : holds_) {
      if (hold.lock == lock && (hold.mode == Mode::kExclusive ||
                                (hold.mode == Mode::kShared && !shared)))
        return false;
    }
    return true;
  }
  Threads Holders(const void* lock) const {
    Threads holders = 0;
    for (const Hold& hold : holds_)
      holders |= hold.lock == lock && hold.mode != Mode::kPretended
                     ? Only(hold.thread)
                     : 0;
    return holders;
  }
  bool Holds(const void* lock, int thread, Mode mode) const {
    return std::any_of(holds_.begin(), holds_.end(), [&](const Hold& hold) {
      return hold.lock == lock && hold.thread == thread && hold.mode == mode;
    });
  }

  void Take(const void* lock, int thread, Mode mode) {
    holds_.emplace_back() = {lock, thread, mode};
  }

  // Ends the thread's hold, or else anybody's, as a plain mutex allows.
  std::optional<Mode> Release(const void* lock, int thread) {
    auto found = holds_.end();
    for (auto hold = holds_.begin(); hold != holds_.end(); ++hold) {
      if (hold->lock == lock &&
          (hold->thread == thread || found == holds_.end()))
        found = hold;
    }
    if (found == holds_.end()) return std::nullopt;
    const Mode mode = found->mode;
    *found = holds_.back();
    holds_.pop_back();
    return mode;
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
    Mode mode;
  };

  std::vector<Hold> holds_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_LOCKS_H_

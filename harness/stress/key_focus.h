// A set or a map shows a fault only if several operations on one key, or on
// keys that lie side by side, come while a thread is paused. By chance that is
// rare. So the key of the last operation to be paused is the focus, and the
// other workers bring forward their own operations on it. Each worker still
// calls the operations that were drawn for it; only their order changes.
//
// Thread safety: any thread may call these functions. The atomic is relaxed, so
// it adds no ordering to the target.

#ifndef LINSTRESS_HARNESS_STRESS_KEY_FOCUS_H_
#define LINSTRESS_HARNESS_STRESS_KEY_FOCUS_H_

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <span>

#include "harness/util/random.h"
#include "linstress/history.h"

namespace linstress {

class KeyFocus {
 public:
  void MoveTo(int64_t key) {
    if (key_.load(std::memory_order_relaxed) != key)
      key_.store(key, std::memory_order_relaxed);
  }

  // Swaps the first of a worker's `remaining` operations with one on the focus
  // or on a neighbour of it, if one is coming soon.
  void BringForward(std::span<Operation> remaining, Random& random) const {
    auto wanted = static_cast<uint64_t>(key_.load(std::memory_order_relaxed));
    if (random.Chance(kChanceOfANeighbour))
      wanted += random.Chance(0.5) ? 1 : -1;
    for (Operation& op :
         remaining.first(std::min(remaining.size(), kLookAhead))) {
      if (static_cast<uint64_t>(op.key().bits) == wanted)
        return std::swap(remaining[0], op);
    }
  }

 private:
  static constexpr size_t kLookAhead = 64;
  static constexpr double kChanceOfANeighbour = 0.5;

  alignas(64) std::atomic<int64_t> key_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_KEY_FOCUS_H_

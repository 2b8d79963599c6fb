// Counts the steps since an operation last returned. After many the threads
// take turns, whatever the strategy wants; after many more it is a hang.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_

#include <algorithm>
#include <array>
#include <cstdint>

#include "checker/util/text.h"
#include "harness/engine/strategy.h"

namespace linstress {

class Fairness {
 public:
  static constexpr uint64_t kStepsUntilTurns = 1'000;
  static constexpr uint64_t kStepsUntilHang = 100'000;

  void Returned() {
    returned_at_ = now_;
    idle_ = 0;
    starved_ = false;
  }

  // A step in a loop that will run out is no sign of being stuck.
  void Count(int thread, bool in_bounded_loop) {
    last_step_[thread] = static_cast<uint32_t>(++now_);
    idle_ += in_bounded_loop ? 0 : 1;
  }

  uint64_t steps() const { return now_ - returned_at_; }
  bool taking_turns() const {
    return idle_ > kStepsUntilTurns || steps() > kStepsInLoops;
  }

  // Whether even a recorded schedule must give way, or changed code that needs
  // a thread which the recording left out would be a hang.
  bool Starved(Threads enabled) {
    for (; !starved_ && steps() > kStepsUntilStarved && enabled != 0;
         enabled &= enabled - 1) {
      starved_ = now_ - last_step_[Nth(enabled, 0)] > kStepsUntilStarved;
    }
    return starved_;
  }

  // Round robin. Turns grow, so that threads which undo each other's work in
  // lockstep do not look like a hang.
  int NextInTurn(Threads enabled, int running) {
    if (turn_left_ > 0 && taking_turns() && (enabled & Only(running)) != 0) {
      --turn_left_;
      return running;
    }
    turn_left_ = steps() / 32;
    const Threads later = enabled & ~(2 * Only(running) - 1);
    return Nth(later != 0 ? later : enabled, 0);
  }

 private:
  // With a probe on top, these leave a third of the steps before a hang fair.
  static constexpr uint64_t kStepsInLoops = 40'000;
  static constexpr uint64_t kStepsUntilStarved = 65'000;

  uint64_t now_ = 0;
  uint64_t returned_at_ = 0;
  uint64_t idle_ = 0;
  uint64_t turn_left_ = 0;
  bool starved_ = false;
  std::array<uint32_t, kAllThreads> last_step_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_

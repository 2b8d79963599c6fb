// Counts the steps since a call last returned. After many, the threads take
// turns, whatever the strategy wants. After many more the call is overdue: the
// strategy has no more say, and the threads run on until it is clear whether
// they hang.
//
// A free-form body has no calls, so a change of memory is its sign of progress.
// While there are changes, the threads take a short turn each now and then, and
// the count starts again.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include "harness/engine/detector.h"
#include "harness/engine/thread_ids.h"

namespace linstress {

class Fairness {
 public:
  static constexpr uint64_t kStepsUntilTurns = 1'000;
  static constexpr uint64_t kStepsUntilOverdue = 100'000;
  static constexpr uint64_t kStepsUntilHang = 10'000'000;
  // A loop that keeps coming to other memory may take this many.
  static constexpr uint64_t kMostSteps = 100'000'000;

  // An execution's log has about this many steps at most.
  static constexpr uint64_t kMostLoggedSteps = 1'000'000;

  void StartExecution(bool free_form) {
    free_form_ = free_form;
    started_at_ = now_;
    changed_at_.reset();
    OnReturn();
  }
  void OnChange() {
    changed_at_ = now_;
    idle_ = 0;
  }
  bool ChangedWithin(uint64_t steps) const {
    return changed_at_ && now_ - *changed_at_ < steps;
  }
  // Returns whether the threads have had their turns, and the body goes on.
  bool MayStartAgain() const {
    return steps() >= kStepsInLoops + kStepsOfShortTurns &&
           changed_at_ == now_ && now_ - started_at_ < kMostSteps;
  }
  void OnReturn() {
    returned_at_ = now_;
    idle_ = turn_left_ = 0;
    starved_ = false;
  }

  // A step in a loop that will run out is no sign of being stuck.
  void Count(int thread, bool in_bounded_loop) {
    last_step_[thread] = ++now_;
    idle_ += in_bounded_loop ? 0 : 1;
  }

  // Counts the steps of all executions.
  uint64_t now() const { return now_; }
  uint64_t steps() const { return now_ - returned_at_; }
  uint64_t steps_without_progress() const {
    return now_ - std::max(returned_at_, changed_at_.value_or(0));
  }
  bool taking_turns() const {
    return idle_ > kStepsUntilTurns || steps() > kStepsInLoops;
  }
  bool turn_is_over() const { return turn_left_ == 0; }
  bool overdue() const { return steps() > kStepsUntilOverdue; }

  // Returns whether even a recorded schedule must give way. Otherwise changed
  // code that needs a thread which the recording left out would be a hang.
  bool Starved(Threads enabled) {
    if (starved_ || steps() <= kStepsUntilStarved) return starved_;
    for (const int thread : enabled)
      starved_ |= now_ - last_step_[thread] > kStepsUntilStarved;
    return starved_;
  }

  // Goes round the threads. Turns grow, so that threads which undo each other's
  // work in lockstep do not look like a hang.
  int NextInTurn(Threads enabled, int running) {
    // A replay has had other turns, and from here on it has no log to follow.
    if (free_form_ && steps() == kStepsUntilOverdue + 1) turn_left_ = 0;
    if (turn_left_ > 0 && taking_turns() && Contains(enabled, running)) {
      --turn_left_;
      return running;
    }
    turn_left_ = !overdue() && ChangedWithin(kStepsUntilTurns)
                     ? kShortTurn
                     : std::min(steps() / 32, kStepsUntilHang / kFewestRounds /
                                                  enabled.size());
    for (const int thread : enabled) {
      if (thread > running) return thread;
    }
    return enabled[0];
  }

  // Call it after counting each overdue step, which `thread` took.
  std::optional<Stall> JudgeOverdue(int thread, const void* object,
                                    bool waits) {
    // A replay must not depend on what earlier executions did.
    if (steps() == kStepsUntilOverdue + 1) {
      stretches_.fill({});
      recent_.fill(nullptr);
    }
    WatchThread(thread, object, waits);
    if (steps() % kStepsUntilOverdue != 0) return std::nullopt;
    const uint64_t quiet =
        std::min(steps_without_progress(), now_ - scanned_at_);
    if (quiet < kStepsUntilHang)
      return steps() >= kMostSteps ? Stall::kTooManySteps : Stall::kOverdue;
    // A test's own loop may count to millions in a register, while other
    // threads wait for it.
    const bool may_be_counting =
        free_form_ && now_ - busy_at_ < kStepsUntilHang / 2;
    return may_be_counting && quiet < kMostSteps ? Stall::kOverdue
                                                 : Stall::kHang;
  }

 private:
  // A thread's latest overdue steps.
  struct Stretch {
    uint32_t steps = 0;
    uint32_t novelties = 0;
    bool waited = false;
  };

  // A thread that waits comes back to a few objects, and a long scan does not.
  // Each is judged by its own steps, since the others may only wait for it.
  void WatchThread(int thread, const void* object, bool waits) {
    constexpr uint32_t kLength = 10'000;
    const uint64_t hash =
        reinterpret_cast<uintptr_t>(object) * 0x9E3779B97F4A7C15 >> 32;
    Stretch& stretch = stretches_[thread];
    stretch.novelties +=
        std::exchange(recent_[hash % recent_.size()], object) != object ? 1 : 0;
    stretch.waited |= waits;
    if (++stretch.steps < kLength) return;
    if (stretch.novelties > kLength / 4) scanned_at_ = now_;
    if (!stretch.waited) busy_at_ = now_;
    stretch = {};
  }

  // Each thread has this many turns before a hang, however many there are.
  static constexpr uint64_t kFewestRounds = 8;
  // With a probe on top, these leave a third of the steps before a call is
  // overdue fair.
  static constexpr uint64_t kStepsInLoops = 40'000;
  static constexpr uint64_t kStepsUntilStarved = 65'000;
  // That is a turn for each thread that there can be.
  static constexpr uint64_t kShortTurn = 16;
  static constexpr uint64_t kStepsOfShortTurns = (kShortTurn + 1) * kThreadIds;

  bool free_form_ = false;
  uint64_t now_ = 0;
  uint64_t started_at_ = 0;
  std::optional<uint64_t> changed_at_;
  uint64_t scanned_at_ = 0;
  uint64_t busy_at_ = 0;
  uint64_t returned_at_ = 0;
  uint64_t idle_ = 0;
  uint64_t turn_left_ = 0;
  bool starved_ = false;
  std::array<Stretch, kThreadIds> stretches_{};
  std::array<uint64_t, kThreadIds> last_step_{};
  std::array<const void*, 4096> recent_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_FAIRNESS_H_

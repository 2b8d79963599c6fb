// Follows a log, but for some of its preemptions. Each thread counts its own
// steps, so what is left of the log still fits when their order has changed.

#ifndef LINSTRESS_HARNESS_STRATEGIES_LOOSE_REPLAY_H_
#define LINSTRESS_HARNESS_STRATEGIES_LOOSE_REPLAY_H_

#include <array>
#include <cstddef>
#include <vector>

#include "harness/engine/strategy.h"
#include "harness/strategies/replay.h"

namespace linstress {

class LooseReplay final : public Strategy {
 public:
  // It leaves out the preemptions from number `first` up to `end`.
  LooseReplay(const ChoiceLog& log, size_t first, size_t end);

  std::optional<ExecutionPlan> Next(const ExecutionSummary& last) override {
    return exact_.Next(last);
  }
  int Pick(const Offer& offer) override;
  uint32_t Choose(Choice::Kind kind, uint32_t count) override;

 private:
  struct Step {
    // This is its index among the log's choices.
    size_t position;
    bool then_preempted = false;
  };

  // Returns null if the thread has taken all the steps that the log has for it.
  const Step* NextOf(int thread) const {
    return taken_[thread] < steps_[thread].size()
               ? &steps_[thread][taken_[thread]]
               : nullptr;
  }
  int ChooseThread(const Offer& offer) const;

  const ChoiceLog& log_;
  ReplayStrategy exact_;
  std::array<std::vector<Step>, kThreadIds> steps_;
  std::array<size_t, kThreadIds> taken_{};
  int last_thread_ = kMainThread;
  const Step* last_step_ = nullptr;
  // The log's first step may preempt the main thread, which has had none.
  Step before_first_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_LOOSE_REPLAY_H_

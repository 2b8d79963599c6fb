// Tries every schedule within a preemption bound, depth first: Musuvathi and
// Qadeer, "Iterative Context Bounding for Systematic Testing of Multithreaded
// Programs" (PLDI 2007). It covers one bound and keeps no states, and it
// branches on every other choice too. Leaving a thread that waits, spins or has
// finished is not a preemption, and it tries none deep in a long loop.
//
// It goes through the schedules once for each setting that could matter.

#ifndef LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_
#define LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "harness/engine/strategy.h"
#include "harness/strategies/allowed_settings.h"

namespace linstress {

class ExhaustiveStrategy final : public Strategy {
 public:
  struct Bounds {
    int preemptions;
    int stale_reads = 0;
    int spurious_events = 0;
  };

  ExhaustiveStrategy(const Bounds& bounds, const AllowedSettings& allowed)
      : bounds_(bounds),
        allowed_(allowed),
        setting_(allowed.only.value_or(
            Setting{.fills_memory = allowed.may_reuse_memory})) {}

  std::optional<ExecutionPlan> Next(const ExecutionSummary& last) override;
  int Pick(const Offer& offer) override;
  uint32_t Choose(Choice::Kind kind, uint32_t count) override;

  void Carry(Parcel& parcel) override { parcel.Carry(path_, depth_, matches_); }

  // Such an execution showed that there are more choices than it was offered.
  // It counts as none of the schedules, and is run again.
  static bool IsRedone(const ExecutionSummary& summary) {
    return summary.probed_a_loop || summary.found_sharing;
  }
  // Returns false if the same choices led elsewhere, so that nothing was
  // exhausted.
  bool repeatable() const { return repeatable_; }

 private:
  struct Branch {
    uint32_t taken;
    uint32_t count;
  };

  uint32_t TakeBranch(size_t count);
  bool NextPath(const ExecutionSummary& last);
  bool NextSetting(const ExecutionSummary& last);

  const Bounds bounds_;
  const AllowedSettings allowed_;
  Setting setting_;
  bool begun_ = false;
  bool could_reuse_ = false;
  bool repeatable_ = true;
  std::vector<Branch> path_;

  // The rest are of the running execution, which began with `prefix_` branches.
  size_t prefix_ = 0;
  size_t depth_ = 0;
  int preemptions_ = 0;
  int stale_reads_ = 0;
  int spurious_events_ = 0;
  bool matches_ = true;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_EXHAUSTIVE_H_

// Gives one test body a number of random schedules. It shares them among the
// pickers, and among the settings that the body could tell apart.

#ifndef LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_
#define LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_

#include <array>
#include <cstdint>
#include <optional>

#include "harness/strategies/allowed_settings.h"
#include "harness/strategies/pct.h"
#include "harness/strategies/pos.h"
#include "harness/strategies/postponing.h"
#include "harness/strategies/random_walk.h"
#include "harness/strategies/resuming.h"
#include "harness/strategies/spurious_events.h"
#include "harness/strategies/stale_reads.h"
#include "harness/strategies/surw.h"
#include "linstress/explore.h"

namespace linstress {

inline constexpr uint64_t kSchedulesPerProgram = 32;

class SamplingStrategy final : public Strategy {
 public:
  struct Options {
    ExploreStrategy strategy = ExploreStrategy::kMixed;
    // This is the depth for PCT.
    int depth = 3;
    uint64_t seed = 0;
    uint64_t count = kSchedulesPerProgram;
  };

  SamplingStrategy(const Options& options, const AllowedSettings& allowed)
      : options_(options), allowed_(allowed), seeds_(options.seed) {}

  std::optional<ExecutionPlan> Next(const ExecutionSummary& last) override;
  // The comparisons spare the commonest pickers an indirect call, at every
  // step.
  int Pick(const Offer& offer) override {
    return picker_ == &pct_   ? pct_.Pick(random_, offer)
           : picker_ == &pos_ ? pos_.Pick(random_, offer)
                              : picker_->Pick(random_, offer);
  }
  uint32_t Choose(Choice::Kind kind, uint32_t count) override {
    if (kind == Choice::Kind::kSpurious)
      return spurious_events_.Choose(count - 1);
    if (kind == Choice::Kind::kStore) return stale_reads_.ChooseAge(count - 1);
    const std::optional<uint32_t> followed =
        picker_ == &resuming_ ? resuming_.Choose(count) : std::nullopt;
    return followed ? *followed : random_.Below(count);
  }

 private:
  Picker& PickerFor(uint64_t execution);
  // Returns false if there is no path to follow.
  bool PlanToResume();

  const Options options_;
  const AllowedSettings allowed_;
  Random seeds_;
  uint64_t begun_ = 0;
  ExecutionPlan plan_;
  // These count the picks of the last execution without weak memory, and of the
  // last with it.
  std::array<size_t, 2> picks_{};
  uint32_t stale_chances_ = 0;
  uint32_t spurious_chances_ = 0;

  Random random_{0};
  StaleReads stale_reads_;
  SpuriousEvents spurious_events_;
  Picker* picker_ = nullptr;
  Pct pct_;
  Pos pos_;
  RandomWalk walk_;
  Surw surw_;
  Postponing postponing_;
  Resuming resuming_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_SAMPLING_H_

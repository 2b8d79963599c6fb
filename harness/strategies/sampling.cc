#include "harness/strategies/sampling.h"

#include <algorithm>

namespace linstress {

Picker& SamplingStrategy::PickerFor(uint64_t execution) {
  switch (options_.strategy) {
    case ExploreStrategy::kPct:
      return pct_;
    case ExploreStrategy::kPos:
      return pos_;
    case ExploreStrategy::kSurw:
      return surw_;
    case ExploreStrategy::kMixed:
      break;
    default:
      return walk_;
  }
  if (!plan_.keeps_trail) {
    const std::array<Picker*, 8> mix = {&pct_, &pos_, &pct_, &pos_,
                                        &pct_, &pos_, &pct_, &walk_};
    return *mix[execution % mix.size()];
  }
  // Most faults need one access to be late, and are found in the opening. The
  // rest has a period that the settings do not have.
  constexpr uint64_t kOpening = 24;
  Picker* const hold = &postponing_;
  Picker* const resume = &resuming_;
  const std::array<Picker*, 12> opening = {&pos_,  hold,  &surw_, hold,
                                           &surw_, &pct_, hold,   &surw_,
                                           &pos_,  hold,  &surw_, &walk_};
  const std::array<Picker*, 13> rest = {resume, hold,   resume, &surw_, resume,
                                        &pct_,  resume, hold,   resume, &surw_,
                                        &pos_,  &walk_, &pct_};
  const uint64_t done = allowed_.census->executions();
  return done < kOpening ? *opening[done % opening.size()]
                         : *rest[done % rest.size()];
}

bool SamplingStrategy::PlanToResume() {
  const Frontier::Path* const path =
      allowed_.only ? nullptr : allowed_.census->frontier().Choose(random_);
  if (path == nullptr) return false;
  resuming_.SetPath(*path);
  resuming_.Start(random_, {});
  plan_.setting = path->log->setting;
  plan_.offers_spurious_events = false;
  stale_reads_ = {};
  return true;
}

std::optional<ExecutionPlan> SamplingStrategy::Next(
    const ExecutionSummary& last) {
  using enum ExploreStrategy;
  constexpr size_t kShortOperation = 8;
  if (begun_ == options_.count) return std::nullopt;
  const uint64_t i = begun_++;
  if (i > 0) {
    if (plan_.skips_private_accesses)
      picks_[plan_.setting.weak_memory] = last.picks;
    stale_chances_ = std::max(stale_chances_, last.stale_chances);
    spurious_chances_ = std::max(spurious_chances_, last.spurious_chances);
  }
  // What looks private may be read by code with no instrumentation.
  plan_.skips_private_accesses = !last.instrumented || i % 10 != 9;
  plan_.setting = allowed_.only.value_or(Setting{
      .reuses_memory = allowed_.may_reuse_memory && i % 3 == 2,
      .nanoseconds =
          static_cast<uint32_t>(Random(~options_.seed).Below(1'000'000'000)),
      .weak_memory =
          allowed_.may_read_stale && last.has_weak_orders && i % 5 % 2 == 1,
      .moves_heap = allowed_.may_reuse_memory && i % kSchedulesPerProgram == 4,
      .fills_memory = allowed_.may_reuse_memory && i % 16 != 15});
  const bool weak = plan_.setting.weak_memory;
  if (!allowed_.only) {
    plan_.setting.raced = last.raced;
    // An execution graph is dearer than views, and few faults need it.
    constexpr uint64_t kWeakForEachExact = 4;
    plan_.setting.exact_memory =
        weak && allowed_.may_reorder_stores &&
        SubSeed(~options_.seed, i) % kWeakForEachExact == 0;
  }

  const bool mixed = options_.strategy == kMixed;
  plan_.keeps_trail = allowed_.census != nullptr &&
                      (allowed_.free_form || options_.strategy == kSurw);
  // A long body has too many words to find out one at a time which are shared.
  if (allowed_.free_form && plan_.keeps_trail &&
      allowed_.census->executions() == 0)
    plan_.skips_private_accesses = false;
  picker_ = &PickerFor(i);
  // The first has no change points, and measures the body.
  const int depth = i == 0  ? 1
                    : mixed ? std::max<int>(1, options_.depth - 1 + i / 2 % 3)
                            : options_.depth;
  random_ = Random(seeds_.Next());
  if (picker_ == &resuming_) {
    if (PlanToResume()) return plan_;
    picker_ = &pos_;
  }
  size_t steps = plan_.skips_private_accesses
                     ? std::max(picks_[0], picks_[weak])
                     : last.steps;
  // Nearly every change point would fall in the long operation. But it does
  // most harm to a thread that was stopped before it began.
  if (allowed_.lopsided && random_.Chance(0.75))
    steps = std::min(steps, kShortOperation << random_.Below(3));
  picker_->Start(random_, {depth, 1 + steps, allowed_.census});
  if (weak) stale_reads_ = {seeds_.Next(), stale_chances_};
  // The period is one that the pickers and the settings do not have.
  plan_.offers_spurious_events = allowed_.may_be_spurious &&
                                 spurious_chances_ > 0 &&
                                 (i % 7 == 2 || i % 7 == 5);
  if (plan_.offers_spurious_events)
    spurious_events_ = {SubSeed(options_.seed, i), spurious_chances_};
  return plan_;
}

}  // namespace linstress

#include "harness/strategies/exhaustive.h"

#include <utility>

namespace linstress {

std::optional<ExecutionPlan> ExhaustiveStrategy::Next(
    const ExecutionSummary& last) {
  if (std::exchange(begun_, true) && !NextPath(last) && !NextSetting(last))
    return std::nullopt;
  if (!allowed_.only) setting_.raced = last.raced;
  prefix_ = path_.size();
  depth_ = 0;
  preemptions_ = stale_reads_ = spurious_events_ = 0;
  matches_ = true;
  return ExecutionPlan{.setting = setting_, .offers_spurious_events = true};
}

bool ExhaustiveStrategy::NextPath(const ExecutionSummary& last) {
  could_reuse_ |= last.could_reuse_memory;
  if (IsRedone(last)) {
    path_.resize(last.found_sharing ? 0 : prefix_);
    return true;
  }
  repeatable_ &= matches_ && depth_ == path_.size();
  while (!path_.empty() && ++path_.back().taken == path_.back().count)
    path_.pop_back();
  return !path_.empty();
}

bool ExhaustiveStrategy::NextSetting(const ExecutionSummary& last) {
  if (allowed_.only) return false;
  setting_.reuses_memory = std::exchange(could_reuse_, false) &&
                           allowed_.may_reuse_memory && !setting_.reuses_memory;
  return setting_.reuses_memory ||
         (allowed_.may_read_stale && last.has_weak_orders &&
          bounds_.stale_reads > 0 &&
          !std::exchange(setting_.weak_memory, true));
}

int ExhaustiveStrategy::Pick(const Offer& offer) {
  if (offer.running == kNoThread)
    return offer.ready[TakeBranch(offer.ready.size())];
  const uint32_t branch =
      preemptions_ < bounds_.preemptions && !offer.deep_in_loop
          ? TakeBranch(offer.ready.size())
          : 0;
  if (branch == 0) return offer.running;
  ++preemptions_;
  // The other branches are the other threads, in order.
  return offer
      .ready[offer.ready[branch - 1] < offer.running ? branch - 1 : branch];
}

uint32_t ExhaustiveStrategy::Choose(Choice::Kind kind, uint32_t count) {
  if (!Choice::IsTiedToStep(kind)) return TakeBranch(count);
  const bool stale = kind == Choice::Kind::kStore;
  int& taken = stale ? stale_reads_ : spurious_events_;
  const int most = stale ? bounds_.stale_reads : bounds_.spurious_events;
  const uint32_t branch = taken < most ? TakeBranch(count) : 0;
  taken += branch != 0 ? 1 : 0;
  return branch;
}

uint32_t ExhaustiveStrategy::TakeBranch(size_t count) {
  if (count == 1) return 0;
  if (depth_ == path_.size())
    path_.push_back({0, static_cast<uint32_t>(count)});
  const Branch& branch = path_[depth_++];
  matches_ &= branch.count == count;
  return branch.taken % count;
}

}  // namespace linstress

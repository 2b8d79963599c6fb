#include "harness/verify/timed_judge.h"

#include <algorithm>
#include <bit>

namespace linstress {
namespace {

// It forgets them all at this many, so that memory stays bounded.
constexpr size_t kMostSignatures = 200'000;

}  // namespace

void TimedJudge::Sign() {
  signature_.assign(timings_.needs().begin(), timings_.needs().end());
  const auto add = [&](const Operation& op) {
    signature_.push_back(op.result().bits);
    signature_.push_back(static_cast<uint64_t>(op.result().type) << 32 |
                         uint64_t{op.kind} << 16 | op.thread);
  };
  for (const Operation& op : history_->before()) add(op);
  for (const uint8_t position : positions_) add(history_->parallel()[position]);
  for (const Operation& op : history_->after()) add(op);
}

bool TimedJudge::Passes(Timings::Timing timing) {
  moments_.clear();
  for (const Timings::Moment& moment : timing)
    moments_.push_back({positions_[moment.operation], moment.returns});
  return history_->IsLinearizable(moments_);
}

// Linearizability is local, so the timings of each key can be tried apart.
// Otherwise operations on different keys would be tried in every order.
bool TimedJudge::PassesForEachKey() {
  const auto key_of = [&](int operation) {
    return history_->PartOf(history_->parallel()[positions_[operation]]);
  };
  for (Timings::Operations left = timings_.all(); left != 0;) {
    Timings::Operations some = 0;
    for (int i = 0; i < timings_.size(); ++i) {
      if (key_of(i) == key_of(std::countr_zero(left)))
        some |= Timings::Operations{1} << i;
    }
    left &= ~some;
    bool has_timing = false;
    if (timings_.ForEachTightest(some,
                                 [&](Timings::Timing timing) {
                                   has_timing = true;
                                   return !Passes(timing);
                                 }) ||
        !has_timing)
      return false;
  }
  return timings_.size() > 0 || Passes({});
}

TimedJudge::Judgement TimedJudge::Judge(ParallelHistory& history,
                                        std::span<const NodeIndex> calls) {
  history_ = &history;
  positions_.clear();
  for (int i = 0; i < timings_.size(); ++i) {
    positions_.push_back(
        std::find(calls.begin(), calls.end(), timings_.CallOf(i)) -
        calls.begin());
  }
  Sign();
  if (passed_.contains(signature_)) return {};
  if (passed_.size() == kMostSignatures) passed_.clear();
  if (PassesForEachKey()) {
    passed_.insert(signature_);
    return {};
  }
  timings_.Refine();
  Judgement judgement;
  bool has_timing = false;
  timings_.ForEachTightest(timings_.all(), [&](Timings::Timing timing) {
    has_timing = true;
    if (!Passes(timing))
      judgement.failing.emplace(timing.begin(), timing.end());
    return judgement.failing.has_value();
  });
  judgement.needs_fence =
      !has_timing && !timings_.ForEachLoosest([&](Timings::Timing timing) {
        return Passes(timing);
      });
  return judgement;
}

}  // namespace linstress

#include "harness/stress/steering.h"

#include <array>

namespace linstress {
namespace {

// No one way to pause suits every fault. The figures were chosen by
// measurement; see docs/tuning.md.
constexpr std::array kTactics = {
    // Many short pauses outside locks let what a reader has seen go stale.
    Tactics{.rates = {.earned = 4, .flat = 25, .most = 0.05},
            .longest_pause = 4'000,
            .focus = 0.3},
    // More pauses at rare sites leave updates half done.
    Tactics{.rates = {.earned = 3, .flat = 10, .most = 0.5},
            .longest_pause = 8'000,
            .focus = 0.8},
    // With hardly any but at the rarest sites, one thread can run through a
    // whole resize while another stands still.
    Tactics{.rates = {.earned = 1, .flat = 1, .most = 0.5, .rare_only = true},
            .longest_pause = 32'000,
            .ambushes = true},
    // Few pauses leave time for the many operations that a large structure
    // needs before two of them meet.
    Tactics{}};

struct Shares {
  // This is the shape's share of the run.
  double of_shape;
  std::array<double, kTactics.size()> of_tactics;
};

// These are in the order of Variety::Shape. The rarest sites are mostly reached
// while a structure grows.
constexpr std::array kShares = {Shares{3, {1, 1, 7, 1}},       // kGrowing
                                Shares{1, {1, 2, 1, 1}},       // kDraining
                                Shares{1, {1, 2, 1, 1}},       // kTiny
                                Shares{1, {1, 2, 1, 1}},       // kShort
                                Shares{2, {3, 5, 0.5, 1}},     // kLong
                                Shares{1, {0.5, 0.5, 1, 6}}};  // kSparse

std::vector<double> SharesOfShapes() {
  std::vector<double> shares;
  shares.reserve(kShares.size());
  for (const Shares& shape : kShares) shares.push_back(shape.of_shape);
  return shares;
}

// The next round is the most wanted of this many.
constexpr uint64_t kCandidates = 16;
// A run of a set or a map opens with rounds that are cut short and use the
// first tactics, so that a common fault is soon found, in a short history.
// Their length doubles every other round.
constexpr size_t kCallsOfTheFirstRound = 128;
constexpr uint64_t kOpeningRounds = 8;

}  // namespace

// A run of so many rounds takes them as they come. Sharing its time would leave
// it hardly any long ones, and its work would depend on the machine.
Steering::Steering(const StressJob& job, const Variety& variety)
    : job_(job),
      variety_(variety),
      steers_rates_(job.scenario.yield.budget > 0),
      steers_sizes_(steers_rates_ && !job.repeat_round &&
                    job.max_rounds == UINT64_MAX),
      may_reorder_(job.target->model->keyed() && !Roles(*job.target).lock()),
      shapes_(SharesOfShapes()),
      next_number_(job.first_round) {
  for (const Shares& shape : kShares) rates_.emplace_back(shape.of_tactics);
}

Steering::Round Steering::Next() {
  const uint64_t number = NextNumber();
  const bool keyed = job_.target->model->keyed();
  opening_ = steers_sizes_ && keyed && rounds_ < kOpeningRounds &&
             shape_ == static_cast<size_t>(Variety::Shape::kLong) &&
             job_.scenario.vary.empty() && !job_.scenario.round_operations;
  rate_ = opening_ ? 0 : rates_[shape_].Next();
  Tactics tactics = steers_rates_ ? kTactics[rate_] : Tactics();
  if (opening_) tactics.most_calls = kCallsOfTheFirstRound << rounds_ / 2;
  if (!may_reorder_) tactics.focus = 0;
  tactics.quarantines =
      rounds_ == 0 || Random(SubSeed(~job_.seed, rounds_)).Chance(0.5);
  ++rounds_;
  return {number, tactics};
}

void Steering::Learn(double seconds, double novelty) {
  if (opening_) return;
  rates_[shape_].Charge(rate_, seconds, novelty);
  shapes_.Charge(shape_, seconds, novelty);
}

uint64_t Steering::NextNumber() {
  const uint64_t candidates =
      steers_sizes_ && rounds_ > 0 && !job_.scenario.vary.empty() ? kCandidates
                                                                  : 1;
  uint64_t best = next_number_;
  shape_ = ShapeOf(best);
  for (uint64_t i = 1; i < candidates; ++i) {
    if (const size_t shape = ShapeOf(next_number_ + i);
        shapes_.Lead(shape) < shapes_.Lead(shape_)) {
      best = next_number_ + i;
      shape_ = shape;
    }
  }
  if (!job_.repeat_round) next_number_ = best + 1;
  return best;
}

size_t Steering::ShapeOf(uint64_t number) const {
  return static_cast<size_t>(
      variety_.ShapeOf(number, SubSeed(job_.seed, number)));
}

}  // namespace linstress

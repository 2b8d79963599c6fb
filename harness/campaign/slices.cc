#include "harness/campaign/slices.h"

#include <algorithm>
#include <cmath>

#include "harness/util/random.h"

namespace linstress {
namespace {

int Scaled(Random& random, int value, int min, int max) {
  const double factor = std::exp2(2 * random.Fraction() - 1);
  return std::clamp(static_cast<int>(std::lround(value * factor)),
                    std::min(min, value), max);
}

void Vary(Random& random, Scenario& scenario) {
  scenario.threads = Scaled(random, scenario.threads, 2, kMaxThreads);
  scenario.keys = Scaled(random, scenario.keys, 2, kMaxKeys);
  scenario.prefill = std::min(1.0, scenario.prefill * random.Between(0, 8) / 4);
  const double rate = std::exp2(random.Between(-2, 2));
  const auto scale = [&](Pause& pause) {
    pause.probability = std::min(1.0, pause.probability * rate);
  };
  scale(scenario.yield.others);
  scenario.yield.budget = std::min(1.0, scenario.yield.budget * rate);
  for (auto& [site, pause] : scenario.yield.sites) scale(pause);
}

// A program of a given size has no large set-up and no churn.
void FixProgramSize(Random& random, ExploreShape& shape) {
  shape.keys = shape.keys.value_or(random.Between(2, 6));
  shape.threads = shape.threads.value_or(random.Between(2, 4));
  shape.operations = shape.operations.value_or(random.Between(1, 3));
  shape.background_steps =
      shape.background_steps.value_or(random.Between(1, 4));
  shape.depth = random.Between(2, 5);
}

}  // namespace

Slice Slices::Next() {
  // The job that is furthest behind its share.
  const auto lead = [&](size_t job) {
    return static_cast<double>(given_[job]) / plan_.jobs[job].share;
  };
  size_t next = 0;
  for (size_t job = 1; job < given_.size(); ++job) {
    if (lead(job) < lead(next)) next = job;
  }
  return NextOf(next);
}

std::optional<Slice> Slices::NextOwed() {
  for (size_t job = 0; job < given_.size(); ++job) {
    if (served_[job].size() < plan_.jobs[job].CountTargets())
      return NextOf(job);
  }
  return std::nullopt;
}

Slice Slices::NextOf(size_t next) {
  const Plan::Job& job = plan_.jobs[next];
  // Below 2^53, so that every JSON reader keeps it exact.
  const uint64_t seed =
      SubSeed(seed_, 0) % 1'000'000'000'000 + count_++ * shards_ + shard_ - 1;
  const uint64_t choices = job.choices.size();
  const bool odd_turn = given_[next] / choices % 2 == 1;
  Slice slice{&job,
              job.choices[(given_[next]++ + (shard_ - 1) * choices / shards_) %
                          choices],
              seed};
  served_[next].insert(slice.choice.target);
  if (Random random(seed); job.vary) {
    Vary(random, slice.choice.scenario);
    if (odd_turn) FixProgramSize(random, slice.choice.scenario.explore);
  }
  return slice;
}

}  // namespace linstress

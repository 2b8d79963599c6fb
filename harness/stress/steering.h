// Steering decides, between rounds, which round comes next and how its threads
// are disturbed. It shares the run's time among rates of pauses and among sizes
// of round, by what each yields.
//
// A round's number and the seed fix its size and its operations. So steering
// gets a size by passing over the numbers that have other sizes.

#ifndef LINSTRESS_HARNESS_STRESS_STEERING_H_
#define LINSTRESS_HARNESS_STRESS_STEERING_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "harness/stress/pause_budget.h"
#include "harness/stress/runner.h"
#include "harness/stress/time_shares.h"
#include "harness/workload/variety.h"

namespace linstress {

// Every thread of a round has the same tactics. The defaults are light ones,
// which a thread that starts before the first round also gets.
struct Tactics {
  PauseBudget::Rates rates = {.earned = 2, .flat = 0.15, .most = 0.5};
  // A pause lasts up to this many nanoseconds, halved a random number of times.
  int64_t longest_pause = 16'000;
  // If this is set, a pause at the flat rate is an ambush.
  bool ambushes = false;
  // This is the chance that a worker brings forward an operation on the key of
  // a paused one.
  double focus = 0;
  // If this is set, what instrumented code frees is poisoned and kept. If not,
  // its address may come back at once, which other faults need.
  bool quarantines = false;
  // A worker leaves out the rest of its operations after this many.
  size_t most_calls = SIZE_MAX;
};

class Steering {
 public:
  struct Round {
    uint64_t number;
    Tactics tactics;
  };

  Steering(const StressJob& job, const Variety& variety);

  Round Next();
  // Takes the outcome of the round that Next last returned.
  void Learn(double seconds, double novelty);

 private:
  uint64_t NextNumber();
  size_t ShapeOf(uint64_t number) const;

  const StressJob& job_;
  const Variety& variety_;
  const bool steers_rates_;
  const bool steers_sizes_;
  // A worker must acquire and release a lock in the order that was drawn.
  const bool may_reorder_;
  TimeShares shapes_;
  // Each shape of round shares its own time among the rates.
  std::vector<TimeShares> rates_;
  uint64_t rounds_ = 0;
  uint64_t next_number_;
  // These describe the last round.
  bool opening_ = false;
  size_t rate_ = 0;
  size_t shape_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_STEERING_H_

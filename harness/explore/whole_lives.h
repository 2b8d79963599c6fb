// Runs executions that each have a process to themselves. Such an execution
// finds statics and thread_local variables as the program had them, so that
// their first use is raced. And its threads end after the structure does.

#ifndef LINSTRESS_HARNESS_EXPLORE_WHOLE_LIVES_H_
#define LINSTRESS_HARNESS_EXPLORE_WHOLE_LIVES_H_

#include <functional>
#include <optional>
#include <string>

#include "harness/explore/explorer.h"
#include "harness/trials/trials.h"

namespace linstress {

struct WholeLives {
  // If its failure does not need a whole life, it is of an ordinary execution.
  std::optional<Recorded> recorded;
  // If one could not go on, this says why.
  std::string gave_up;
  uint64_t count = 0;
  BlindSpots blind_spots{};
};

struct WholeLifeOptions {
  // A process takes long to start, so there are only a few without this.
  bool has_first_use;
  absl::Duration duration;
  int processes;
  std::function<void(Trials&)> prepare;
};

absl::StatusOr<WholeLives> RunWholeLives(const ExploreJob& job,
                                         const Conditions& conditions,
                                         const BodySequence& bodies,
                                         const WholeLifeOptions& options);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_WHOLE_LIVES_H_

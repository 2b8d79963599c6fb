// Sums what the processes of a search did not see or could not decide, and says
// what that makes of a pass.

#ifndef LINSTRESS_HARNESS_EXPLORE_TALLY_H_
#define LINSTRESS_HARNESS_EXPLORE_TALLY_H_

#include <string>
#include <vector>

#include "harness/explore/explorer.h"
#include "harness/trials/trials.h"

namespace linstress {

class Tally {
 public:
  void Add(const TrialCounts& counts, const BodySequence& bodies);
  void Add(const BlindSpots& blind_spots) { blind_spots_ |= blind_spots; }

  // Adds warnings to a result that has no failure, or makes it inconclusive.
  void Qualify(const ExploreJob& job, ExploreResult& result) const;

  const BlindSpots& blind_spots() const { return blind_spots_; }
  const LockFreeCounts& lock_free() const { return lock_free_; }

 private:
  BlindSpots blind_spots_{};
  SiteUse stepped_{};
  SiteUse checked_{};
  LockFreeCounts lock_free_{};
  // If some executions were not judged, this says why.
  std::string undecided_;
  std::vector<std::string> of_bodies_;
  // These two are the first of their kind, or empty.
  std::string merged_test_;
  std::string leak_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_TALLY_H_

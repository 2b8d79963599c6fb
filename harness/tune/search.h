// Searches for a yield profile by successive halving (Karnin, Koren and Somekh,
// 2013): all candidates get a few trials, and the better half go on to more.
// The first candidates are built from the survey; later ones vary the best.

#ifndef LINSTRESS_HARNESS_TUNE_SEARCH_H_
#define LINSTRESS_HARNESS_TUNE_SEARCH_H_

#include "harness/tune/laboratory.h"

namespace linstress {

// The search starts from `usual`, the default profile.
absl::StatusOr<Profile> SearchProfiles(Laboratory& laboratory,
                                       const Survey& survey,
                                       const Profile& usual, uint64_t seed,
                                       absl::Duration duration);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TUNE_SEARCH_H_

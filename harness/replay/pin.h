// Turns a failure on real threads into a small exact schedule. The schedule has
// the same cause, as far as one can be named, and this processor could run it.
// Whatever else the search comes upon is another failure, and explains nothing.

#ifndef LINSTRESS_HARNESS_REPLAY_PIN_H_
#define LINSTRESS_HARNESS_REPLAY_PIN_H_

#include <filesystem>
#include <vector>

#include "harness/explore/explorer.h"
#include "harness/failure/bundle.h"

namespace linstress {

inline constexpr absl::Duration kQuickPin = absl::Seconds(3);

// Searches programs that are like the witness, or like the operations that were
// under way. It sets the failure's recording if it finds one in time, and adds
// to its `others`. An error says why it cannot look. A failure that has a
// recording, or is not from real threads, stays as it is.
absl::Status Pin(Bundle& bundle, const Target& target, absl::Duration duration,
                 const Semantics& semantics = {});

// Adds what Pin found to the bundle in `folder`.
absl::Status SavePinned(Bundle& bundle, const std::filesystem::path& folder);

// A search of small programs like `guide`, with the bundle's seed.
ExploreJob SearchNear(const Bundle& bundle, const Target& target,
                      std::vector<Operation> guide);

// Writes the bundle, and then for `pin_for` tries to add a schedule to it. The
// bundle's failure gets the schedule even if nothing can be written, and
// otherwise its folder too.
absl::StatusOr<std::filesystem::path> SaveAndPin(
    Bundle& bundle, const Target& target, const std::filesystem::path& out,
    absl::Duration pin_for, const Semantics& semantics = {});

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_REPLAY_PIN_H_

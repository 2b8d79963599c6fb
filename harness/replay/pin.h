// Turns a failure on real threads into a small exact schedule of the same kind,
// or failing that, of a data race.

#ifndef LINSTRESS_HARNESS_REPLAY_PIN_H_
#define LINSTRESS_HARNESS_REPLAY_PIN_H_

#include <optional>

#include "harness/explore/explorer.h"
#include "harness/failure/bundle.h"

namespace linstress {

inline constexpr absl::Duration kQuickPin = absl::Seconds(3);

// Searches programs that are like the witness, or like the operations that were
// under way. Nothing if it finds none in time; an error says why it cannot
// look.
absl::StatusOr<std::optional<Recording>> Pin(const Bundle& bundle,
                                             const Target& target,
                                             absl::Duration duration,
                                             const Semantics& semantics = {});

// A search of small programs like `guide`, with the bundle's seed.
ExploreJob SearchNear(const Bundle& bundle, const Target& target,
                      std::vector<Operation> guide);

// Writes the bundle, and then for `pin_for` tries to add a schedule to it. The
// bundle's failure gets the schedule even if nothing can be written.
absl::StatusOr<std::filesystem::path> SaveAndPin(
    Bundle& bundle, const Target& target, const std::filesystem::path& out,
    absl::Duration pin_for, const Semantics& semantics = {});

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_REPLAY_PIN_H_

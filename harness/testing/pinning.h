// Pins a failure of real threads, for a test that needs its schedule.

#ifndef LINSTRESS_HARNESS_TESTING_PINNING_H_
#define LINSTRESS_HARNESS_TESTING_PINNING_H_

#include <filesystem>
#include <functional>

#include "harness/replay/pin.h"

namespace linstress {

// A fault shows on real threads in several ways, and a rare one may have no
// small schedule with the same cause. So this asks `stress` for new failures,
// and gives each more time, until one is pinned. Returns that bundle's folder.
inline std::filesystem::path PinAFailure(const std::function<Bundle()>& stress,
                                         const Target& target,
                                         const std::filesystem::path& out,
                                         Bundle& bundle) {
  constexpr int kTries = 12;
  std::filesystem::path folder;
  for (int tries = 1; tries <= kTries; ++tries) {
    bundle = stress();
    folder = SaveAndPin(bundle, target, out, absl::Seconds(3 * tries)).value();
    if (bundle.failure.recording) break;
  }
  return folder;
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_PINNING_H_

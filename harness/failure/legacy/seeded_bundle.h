// A bundle of version 1 has no operations.jsonl. It names its round's
// operations by a seed, and by which way of drawing them its release had.

#ifndef LINSTRESS_HARNESS_FAILURE_LEGACY_SEEDED_BUNDLE_H_
#define LINSTRESS_HARNESS_FAILURE_LEGACY_SEEDED_BUNDLE_H_

#include "absl/status/status.h"
#include "harness/failure/bundle.h"
#include "harness/util/json.h"

namespace linstress::legacy {

// Adds to `bundle`, which has been read from `manifest`, what the manifest's
// version did not store. It leaves a bundle of today's version alone.
absl::Status UpgradeBundle(const Json& manifest, Bundle& bundle);

}  // namespace linstress::legacy

#endif  // LINSTRESS_HARNESS_FAILURE_LEGACY_SEEDED_BUNDLE_H_

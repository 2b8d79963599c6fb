// The failures that pinning came upon have bundles of their own. Those are
// inside the bundle that was being pinned, so that they move with it.

#ifndef LINSTRESS_HARNESS_FAILURE_OTHER_BUNDLES_H_
#define LINSTRESS_HARNESS_FAILURE_OTHER_BUNDLES_H_

#include <filesystem>

#include "harness/failure/bundle.h"
#include "harness/util/json.h"

namespace linstress {

// Writes each of the failure's `others` that has no folder yet, and sets that.
absl::Status WriteOtherBundles(Bundle& bundle,
                               const std::filesystem::path& folder);

// Sets the failure's `others`. An error names the file and the cause.
absl::Status ReadOtherBundles(const std::filesystem::path& folder,
                              Bundle& bundle);

// Adds the failure's cause and label to its manifest, and lists its `others`.
void DescribeCauses(const Failure& failure, Json& manifest);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_OTHER_BUNDLES_H_

// A bundle: one folder with all that is needed to replay a failure, on any
// machine. docs/replay.md is its format.

#ifndef LINSTRESS_HARNESS_FAILURE_BUNDLE_H_
#define LINSTRESS_HARNESS_FAILURE_BUNDLE_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "harness/failure/failure.h"
#include "harness/target/free_form.h"
#include "harness/workload/scenario.h"

namespace linstress {

struct Bundle {
  bool from_real_threads() const { return failure.round.has_value(); }

  std::string target;
  Scenario scenario;
  uint64_t seed = 0;
  Failure failure;
  // The target is a function or a whole program.
  bool free_form = false;
  // This is set if it is a whole program.
  std::optional<Invocation> invocation = {};
};

// Makes a new folder in `out`, whole or not at all, and returns it.
absl::StatusOr<std::filesystem::path> WriteBundle(
    const Bundle& bundle, const std::filesystem::path& out);

// Adds the failure's recording, and the list of its others, to a bundle that is
// on disk.
absl::Status AddSchedule(const Bundle& bundle,
                         const std::filesystem::path& folder);

// An error names the file and the cause. The history may be of the model of a
// target that is not registered.
absl::StatusOr<Bundle> ReadBundle(const std::filesystem::path& folder,
                                  const Target* unregistered = nullptr);
// Reads only the name of the bundle's target.
absl::StatusOr<std::string> ReadBundlesTarget(
    const std::filesystem::path& folder);
// Returns none if the bundle has none, or cannot be read.
std::vector<SourceLine> ReadBundlesLines(const std::filesystem::path& folder);

// `path` if it is a bundle, or else the bundles below it, sorted.
absl::StatusOr<std::vector<std::filesystem::path>> FindBundles(
    const std::filesystem::path& path);

// For a shell.
std::string ReplayCommandLine(const std::string& program,
                              const std::filesystem::path& bundle);

const char* Version();

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_BUNDLE_H_

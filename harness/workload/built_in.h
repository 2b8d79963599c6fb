// The files of scenarios/, built into the binary so that it runs anywhere.

#ifndef LINSTRESS_HARNESS_WORKLOAD_BUILT_IN_H_
#define LINSTRESS_HARNESS_WORKLOAD_BUILT_IN_H_

#include <filesystem>
#include <string>
#include <vector>

#include "harness/util/json.h"

namespace linstress {

// The names of those whose "format" is "linstress-<format>".
std::vector<std::string> BuiltInNames(const std::string& format);

// The built-in file of that name, or else the file `name` relative to `folder`.
// An error names the file.
absl::StatusOr<Json> LoadJson(const std::string& format,
                              const std::string& name,
                              const std::filesystem::path& folder = {});

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_BUILT_IN_H_

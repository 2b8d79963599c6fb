// Writing results so that a reader sees all of a file or none of it.

#ifndef LINSTRESS_HARNESS_UTIL_FILES_H_
#define LINSTRESS_HARNESS_UTIL_FILES_H_

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace linstress {

// Makes the folders above it too. On disk when it returns.
absl::Status WriteFile(const std::filesystem::path& path,
                       absl::string_view contents);
absl::Status AppendToFile(const std::filesystem::path& path,
                          absl::string_view contents);
absl::Status MakeFolder(const std::filesystem::path& path);

bool Exists(const std::filesystem::path& path);

// The folders below `top` that match, sorted. It looks neither into those, nor
// into hidden ones.
absl::StatusOr<std::vector<std::filesystem::path>> FindFolders(
    const std::filesystem::path& top,
    bool (*matches)(const std::filesystem::path&));

// Returns the way from `base` to `path`, or `path` itself if `base` is empty.
std::string RelativeTo(const std::filesystem::path& base,
                       const std::filesystem::path& path);

// `word` as a shell reads it back.
std::string ShellWord(const std::string& word);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_FILES_H_

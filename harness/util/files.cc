#include "harness/util/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

// Returns an errno, or 0.
int Write(const fs::path& path, int mode, absl::string_view contents) {
  const int file =
      open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | mode, 0666);
  if (file < 0) return errno;
  const absl::Cleanup closer = [file] { close(file); };
  while (!contents.empty()) {
    const ssize_t written = write(file, contents.data(), contents.size());
    if (written < 0 && errno != EINTR) return errno;
    contents.remove_prefix(std::max<ssize_t>(written, 0));
  }
  return fdatasync(file) == 0 || errno == EINVAL ? 0 : errno;
}

absl::Status Outcome(const fs::path& path, int error) {
  if (error == 0) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("cannot write ", path.string(), ": ", std::strerror(error)));
}

}  // namespace

absl::Status WriteFile(const fs::path& path, absl::string_view contents) {
  RETURN_IF_ERROR(MakeFolder(path.parent_path()));
  std::error_code ignored;
  // A device, a pipe or a link must not be replaced.
  if (const fs::file_status status = fs::symlink_status(path, ignored);
      fs::exists(status) && !fs::is_regular_file(status)) {
    return Outcome(path, Write(path, O_TRUNC, contents));
  }
  const fs::path draft = absl::StrCat(path.string(), ".", getpid(), ".part");
  int error = Write(draft, O_TRUNC, contents);
  if (error == 0 && rename(draft.c_str(), path.c_str()) != 0) error = errno;
  if (error != 0) fs::remove(draft, ignored);
  return Outcome(path, error);
}

absl::Status AppendToFile(const fs::path& path, absl::string_view contents) {
  return Outcome(path, Write(path, O_APPEND, contents));
}

absl::Status MakeFolder(const fs::path& path) {
  std::error_code error;
  if (!path.empty()) fs::create_directories(path, error);
  return Outcome(path, error.value());
}

bool Exists(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

absl::StatusOr<std::vector<fs::path>> FindFolders(
    const fs::path& top, bool (*matches)(const fs::path&)) {
  std::vector<fs::path> found;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(top, error);
       !error && entry != end(entry); entry.increment(error)) {
    if (entry->path().filename().string().starts_with(".")) {
      entry.disable_recursion_pending();
    } else if (matches(entry->path())) {
      found.push_back(entry->path());
      entry.disable_recursion_pending();
    }
  }
  if (error) return Invalid(top.string(), ": cannot read: ", error.message());
  std::sort(found.begin(), found.end());
  return found;
}

std::string RelativeTo(const fs::path& base, const fs::path& path) {
  return base.empty()
             ? path
             : fs::absolute(path).lexically_normal().lexically_proximate(
                   fs::absolute(base).lexically_normal());
}

std::string ShellWord(const std::string& word) {
  const bool plain =
      !word.empty() && std::all_of(word.begin(), word.end(), [](char c) {
        return absl::ascii_isalnum(c) || absl::StrContains("_-+=:,./@", c);
      });
  return plain ? word : "'" + absl::StrReplaceAll(word, {{"'", "'\\''"}}) + "'";
}

}  // namespace linstress

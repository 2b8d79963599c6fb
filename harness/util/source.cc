#include "harness/util/source.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "absl/strings/str_replace.h"

namespace linstress {
namespace {

// A path that climbs out of the compiler's folder, as ccache leaves, may name a
// folder of the build that filled the cache. This build's folder is most likely
// the program's, or one above it, so those are tried first.
std::ifstream OpenSource(const std::string& whole) {
  const size_t climb = whole.find("/../");
  const std::filesystem::path path =
      whole.starts_with('/') && climb != whole.npos ? whole.substr(climb + 1)
                                                    : whole;
  std::error_code error;
  for (std::filesystem::path folder =
           std::filesystem::read_symlink("/proc/self/exe", error);
       folder.has_relative_path();) {
    folder = folder.parent_path();
    if (std::ifstream file(folder / path); file) return file;
  }
  return std::ifstream(whole);
}

}  // namespace

Excerpt ReadAround(const std::string& file, int line, int to_each_side) {
  std::ifstream source = OpenSource(file);
  Excerpt excerpt{std::max(1, line - to_each_side), {}};
  std::string text;
  for (int number = 1;
       number <= line + to_each_side && std::getline(source, text); ++number) {
    if (number >= excerpt.first)
      excerpt.lines.push_back(
          absl::StrReplaceAll(text, {{"\t", "    "}, {"\r", ""}}));
  }
  if (excerpt.first + std::ssize(excerpt.lines) <= line) excerpt.lines.clear();
  return excerpt;
}

}  // namespace linstress

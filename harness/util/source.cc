#include "harness/util/source.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "absl/strings/str_replace.h"

namespace linstress {
namespace {

// A relative path, as ccache leaves, is from where the compiler ran. That is
// most likely the program's folder, or one above it.
std::ifstream OpenSource(const std::filesystem::path& path) {
  std::error_code error;
  for (std::filesystem::path folder =
           std::filesystem::read_symlink("/proc/self/exe", error);
       folder.has_relative_path();) {
    folder = folder.parent_path();
    if (std::ifstream file(folder / path); file) return file;
  }
  return std::ifstream(path);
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

#include "harness/explore/transcript.h"

#include <filesystem>
#include <fstream>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "checker/util/escape.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/failure/schedule.h"

namespace linstress {

namespace {

constexpr int kLinesAround = 4;
constexpr size_t kLongestLine = 160;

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

// As JSON, or null if the file is not there.
std::string SourceAround(const Location& location) {
  std::ifstream file = OpenSource(location.file);
  const int first = std::max(1, location.line - kLinesAround);
  std::vector<std::string> lines;
  std::string line;
  for (int number = 1;
       number <= location.line + kLinesAround && std::getline(file, line);
       ++number) {
    if (number >= first)
      lines.push_back(JsonString(
          Printable(absl::StrReplaceAll(line, {{"\t", "    "}, {"\r", ""}}),
                    kLongestLine)));
  }
  if (first + std::ssize(lines) <= location.line) return "null";
  return absl::StrCat("{\"first\":", first, ",\"line\":", location.line,
                      ",\"lines\":[", absl::StrJoin(lines, ","), "]}");
}

}  // namespace

std::string Transcript::Row::Text() const {
  return times == 1 ? text
                    : absl::StrCat(text, "  (", Count(times, "time"), ")");
}

std::string Transcript::Table() const {
  std::map<int, size_t> columns;
  for (const Row& row : rows) {
    if (row.thread != kMainThread) columns[row.thread];
  }
  std::vector<std::vector<std::string>> cells = {{"step"}};
  for (auto& [thread, column] : columns) {
    column = cells[0].size();
    cells[0].push_back(ThreadName(thread));
  }
  std::vector<std::string> reads;
  for (const Row& row : rows) {
    if (row.thread == kMainThread) {
      reads.push_back(row.text);
      continue;
    }
    std::vector<std::string>& line = cells.emplace_back(cells[0].size());
    if (row.step != 0) line[0] = std::to_string(row.step);
    line[columns[row.thread]] = row.Text();
  }
  std::string table = absl::StrCat(
      start, "\n", cells.size() > 1 ? "\n" + FormatTable(cells) : "");
  if (dropped_rows > 0)
    absl::StrAppend(&table, "  (and ", Count(dropped_rows, "more row"), ")\n");
  if (!reads.empty())
    absl::StrAppend(&table, "\nThen: ", absl::StrJoin(reads, ", "), "\n");
  return table;
}

// Only the first frame at each site has its source.
std::string Transcript::Frames() const {
  const auto frame = [](size_t step, const std::string& thread,
                        const std::string& text, const std::string& picture) {
    return absl::StrCat("{\"step\":", step, ",\"thread\":", JsonString(thread),
                        ",\"text\":", JsonString(text),
                        ",\"picture\":", picture);
  };
  std::string frames = "[" + frame(0, "", start, start_picture) + "}";
  std::set<std::string> shown;
  for (const Row& row : rows) {
    absl::StrAppend(
        &frames, ",",
        frame(row.step, ThreadName(row.thread), row.Text(), row.picture));
    if (const Location& location = row.location; !location.file.empty()) {
      const std::string site =
          absl::StrCat(location.site, " ", location.function);
      absl::StrAppend(&frames, ",\"site\":", JsonString(site));
      if (shown.insert(site).second)
        absl::StrAppend(&frames, ",\"source\":", SourceAround(location));
    }
    frames += "}";
  }
  return frames + "]";
}

}  // namespace linstress

#include "harness/diagnose/transcript.h"

#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "checker/util/table.h"
#include "checker/util/text.h"
#include "harness/engine/thread_ids.h"
#include "harness/util/source.h"

namespace linstress {

namespace {

constexpr int kLinesAround = 4;
constexpr size_t kLongestLine = 160;

// Returns JSON, which is null if the file is not there.
std::string SourceAround(const Location& location) {
  const Excerpt excerpt =
      ReadAround(location.file, location.line, kLinesAround);
  if (excerpt.lines.empty()) return "null";
  std::vector<std::string> lines;
  lines.reserve(excerpt.lines.size());
  for (const std::string& line : excerpt.lines)
    lines.push_back(JsonString(Printable(line, kLongestLine)));
  return absl::StrCat("{\"first\":", excerpt.first, ",\"line\":", location.line,
                      ",\"lines\":[", absl::StrJoin(lines, ","), "]}");
}

// Each line names its frame. Frame 0 is the start, and then each row has one.
std::string LeadJson(const Transcript& transcript) {
  std::vector<std::string> episodes;
  for (const Transcript::Episode& episode : transcript.Lead()) {
    std::vector<std::string> lines;
    lines.reserve(episode.lines.size());
    for (const auto& [label, row] : episode.lines) {
      lines.push_back(
          absl::StrCat("{\"label\":", JsonString(label),
                       ",\"frame\":", row - transcript.rows.data() + 1, "}"));
    }
    episodes.push_back(absl::StrCat("{\"title\":", JsonString(episode.title),
                                    ",\"lines\":[", absl::StrJoin(lines, ","),
                                    "]}"));
  }
  return "[" + absl::StrJoin(episodes, ",") + "]";
}

}  // namespace

std::string Transcript::Row::Text() const {
  return times == 1 ? text
                    : absl::StrCat(text, "  (", Count(times, "time"), ")");
}

std::string Transcript::Opening() const {
  if (skipped_rows == 0) return start;
  return absl::StrCat(start, "\nThe trace leaves out its first ",
                      Count(skipped_rows, "row"), ".");
}

std::string Transcript::Table() const {
  std::map<int, size_t> columns;
  std::map<int, std::string> names;
  for (const Row& row : rows) {
    names[row.thread] = row.who;
    if (row.thread != kMainThread) columns[row.thread];
  }
  std::vector<std::vector<std::string>> cells = {{"step"}};
  for (auto& [thread, column] : columns) {
    column = cells[0].size();
    cells[0].push_back(names.at(thread));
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
  std::string frames = absl::StrCat("[", frame(0, "", Opening(), start_picture),
                                    ",\"lead\":", LeadJson(*this), "}");
  std::set<std::string> shown;
  const auto add = [&](const Row& row) {
    absl::StrAppend(&frames, ",",
                    frame(row.step, row.who, row.Text(), row.picture));
    if (const Location& location = row.location; !location.file.empty()) {
      const std::string site =
          absl::StrCat(location.site, " ", location.function);
      absl::StrAppend(&frames, ",\"site\":", JsonString(site));
      if (shown.insert(site).second)
        absl::StrAppend(&frames, ",\"source\":", SourceAround(location));
    }
    frames += row.blamed ? ",\"blamed\":true}" : "}";
  };
  for (const Row& row : rows) add(row);
  if (dropped_rows > 0) {
    absl::StrAppend(
        &frames, ",",
        frame(0, "", "(and " + Count(dropped_rows, "more row") + ")", "null"),
        "}");
  }
  for (const Row& row : endings) add(row);
  return frames + "]";
}

}  // namespace linstress

#include "harness/failure/source_lines.h"

#include <climits>
#include <nlohmann/json.hpp>
#include <utility>

namespace linstress {

void AddSourceLine(const Location& location, std::string what,
                   std::vector<SourceLine>& lines) {
  constexpr size_t kMostLines = 16;
  if (!location.file.empty() && location.line > 0 && lines.size() < kMostLines)
    lines.push_back({location.file, location.line, std::move(what)});
}

Json ToJson(const std::vector<SourceLine>& lines) {
  Json json = Json::array();
  for (const SourceLine& line : lines)
    json.push_back(
        {{"file", line.file}, {"line", line.line}, {"what", line.what}});
  return json;
}

std::vector<SourceLine> SourceLinesIn(const Json& object) {
  std::vector<SourceLine> lines;
  for (const Json* json : Fields(object).List("lines")) {
    SourceLine line;
    Fields fields(*json);
    fields.Require({"file", "line"});
    fields.Get("file", line.file);
    fields.Get("line", line.line, 1, INT_MAX);
    fields.Get("what", line.what);
    if (fields.status().ok()) lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace linstress

#include "checker/report/html.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "checker/report/timeline_data.h"
#include "checker/util/embedded.h"
#include "checker/util/escape.h"

namespace linstress {

// Generated from page/.
std::span<const EmbeddedFile> PageFiles();

namespace {

constexpr size_t kMaxTextBytes = 50'000;
constexpr size_t kMaxFrameBytes = 600'000;

absl::string_view PageFile(absl::string_view name) {
  const std::span<const EmbeddedFile> files = PageFiles();
  return std::find_if(
             files.begin(), files.end(),
             [&](const EmbeddedFile& file) { return name == file.name; })
      ->text;
}

// `file` is the one in the bundle that has all of the text.
std::string ExcerptJson(const std::string& text, absl::string_view file) {
  if (text.size() <= kMaxTextBytes) return JsonString(text);
  return JsonString(absl::StrCat(text.substr(0, kMaxTextBytes),
                                 "\n(the rest is in ", file, ")"));
}

std::string ScheduleJson(const ScheduleContent& schedule) {
  const bool fits =
      !schedule.frames.empty() && schedule.frames.size() <= kMaxFrameBytes;
  return absl::StrCat(
      "{\"origin\":", JsonString(Printable(schedule.origin, 3000)),
      ",\"advice\":", JsonString(schedule.advice),
      ",\"stacks\":", ExcerptJson(schedule.stacks, "witness.txt"),
      ",\"table\":", ExcerptJson(fits ? "" : schedule.table, "witness.txt"),
      ",\"frames\":", fits ? schedule.frames : "[]", "}");
}

std::string JsonSentences(const std::vector<std::string>& sentences) {
  const auto add = [](std::string* out, const std::string& sentence) {
    *out += JsonString(Printable(sentence, 2000));
  };
  return absl::StrCat("[", absl::StrJoin(sentences, ",", add), "]");
}

}  // namespace

std::string HtmlReport(const History& history, const ReportContent& content) {
  const std::optional<ScheduleContent>& schedule = content.schedule;
  const std::string json = absl::StrCat(
      "{\"title\":", JsonString(Printable(content.title)),
      ",\"verdict\":", JsonString(content.verdict),
      ",\"summary\":", JsonString(Printable(content.summary, 2000)),
      ",\"hints\":", JsonSentences(content.hints),
      ",\"notes\":", JsonSentences(content.notes), ",\"start\":",
      JsonString(content.witness != nullptr ? content.witness->start : ""),
      ",\"mainThread\":",
      content.main_thread ? absl::StrCat(*content.main_thread) : "null",
      ",\"timeline\":", TimelineJson(history, content),
      ",\"stacks\":", ExcerptJson(content.stacks, "stacks.txt"),
      ",\"schedule\":", schedule ? ScheduleJson(*schedule) : "null", "}");
  const Drawing drawing = schedule ? schedule->drawing : Drawing{};
  return HtmlPage(
      json,
      {PageFile("operations.js"), PageFile("tooltip.js"), PageFile("lanes.js"),
       PageFile("timeline.js"), PageFile("schedule.js"), drawing.script,
       PageFile("report.js")},
      absl::StrCat(PageFile("report.css"), drawing.style));
}

std::string HtmlPage(absl::string_view json,
                     std::initializer_list<absl::string_view> scripts,
                     absl::string_view style) {
  return absl::StrReplaceAll(
      PageFile("page.html"),
      {{"/*STYLE*/", absl::StrCat(PageFile("page.css"), style)},
       {"/*DATA*/", absl::StrReplaceAll(json, {{"<", "\\u003c"}})},
       {"/*SCRIPT*/",
        absl::StrCat(PageFile("page.js"), absl::StrJoin(scripts, ""))}});
}

}  // namespace linstress

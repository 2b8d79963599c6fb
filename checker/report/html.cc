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

constexpr size_t kMaxStackBytes = 100'000;
constexpr size_t kMaxFrameBytes = 600'000;

absl::string_view PageFile(absl::string_view name) {
  const std::span<const EmbeddedFile> files = PageFiles();
  return std::find_if(
             files.begin(), files.end(),
             [&](const EmbeddedFile& file) { return name == file.name; })
      ->text;
}

}  // namespace

std::string HtmlReport(const History& history, const ReportContent& content) {
  const bool frames_fit = content.frames.size() <= kMaxFrameBytes;
  const std::string json = absl::StrCat(
      "{\"title\":", JsonString(Printable(content.title)),
      ",\"verdict\":", JsonString(content.verdict),
      ",\"summary\":", JsonString(Printable(content.summary, 2000)),
      ",\"start\":",
      JsonString(content.witness != nullptr ? content.witness->start : ""),
      ",\"total\":", history.operations().size(),
      ",\"operations\":", TimelineJson(history, content.witness),
      ",\"advice\":", JsonString(content.advice), ",\"stacks\":",
      JsonString(content.stacks.size() <= kMaxStackBytes
                     ? content.stacks
                     : content.stacks.substr(0, kMaxStackBytes) +
                           "\n(the rest is in stacks.txt)"),
      ",\"frames\":",
      content.frames.empty() || !frames_fit ? "[]" : content.frames,
      ",\"framesNote\":",
      JsonString(
          frames_fit
              ? content.frames_note
              : "The schedule is too long for this page; see witness.txt."),
      "}");
  return HtmlPage(json,
                  {PageFile("timeline.js"), PageFile("schedule.js"),
                   content.drawing.script, PageFile("report.js")},
                  content.drawing.style);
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

// Pages that stand alone: one file, and no network.

#ifndef LINSTRESS_CHECKER_REPORT_HTML_H_
#define LINSTRESS_CHECKER_REPORT_HTML_H_

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "linstress/check.h"

namespace linstress {

// Code that draws the "picture" of each frame; see page/schedule.js.
struct Drawing {
  absl::string_view script;
  absl::string_view style;
};

// An execution to step through.
struct ScheduleContent {
  // This is JSON; see page/schedule.js.
  std::string frames;
  // The page shows this text if the frames are too many.
  std::string table;
  // This is set if the execution is not the one that gave the history. It says
  // so, and says how this one fails.
  std::string origin;
  // These lines say what would fix it.
  std::string advice;
  std::string stacks;
  Drawing drawing;
};

struct ReportContent {
  std::string title;
  // "pass", "inconclusive", or the kind of failure.
  std::string verdict;
  std::string summary;
  const Witness* witness = nullptr;
  std::vector<std::string> hints;
  // These sentences say how the failure stands to others.
  std::vector<std::string> notes;
  // The page calls this thread of the history "main", as a schedule does.
  std::optional<int32_t> main_thread;
  std::string stacks;
  std::optional<ScheduleContent> schedule;
};

// A timeline of the operations nearest to the failure. It stays under 2 MB, and
// says what it left out.
std::string HtmlReport(const History& history, const ReportContent& content);

// The shared page and style, with `scripts` and `style` after the shared ones.
// They read `json` with pageData().
std::string HtmlPage(absl::string_view json,
                     std::initializer_list<absl::string_view> scripts,
                     absl::string_view style = "");

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_HTML_H_

// Pages that stand alone: one file, and no network.

#ifndef LINSTRESS_CHECKER_REPORT_HTML_H_
#define LINSTRESS_CHECKER_REPORT_HTML_H_

#include <initializer_list>
#include <string>

#include "absl/strings/string_view.h"
#include "linstress/check.h"

namespace linstress {

// Code that draws the "picture" of each frame; see page/schedule.js.
struct Drawing {
  absl::string_view script;
  absl::string_view style;
};

struct ReportContent {
  std::string title;
  // "pass", "inconclusive", or the kind of failure.
  std::string verdict;
  std::string summary;
  const Witness* witness = nullptr;
  // Lines on what would fix it.
  std::string advice;
  std::string stacks;
  // A schedule to step through, as JSON.
  std::string frames;
  std::string frames_note;
  Drawing drawing;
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

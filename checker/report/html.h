// Pages that stand alone: one file, and no network.

#ifndef LINSTRESS_CHECKER_REPORT_HTML_H_
#define LINSTRESS_CHECKER_REPORT_HTML_H_

#include <initializer_list>
#include <string>

#include "absl/strings/string_view.h"
#include "linstress/check.h"

namespace linstress {

struct ReportContent {
  std::string title;
  // "pass", "inconclusive", or the kind of failure.
  std::string verdict;
  std::string summary;
  const Witness* witness = nullptr;
  std::string stacks;
  // A schedule to step through, as JSON.
  std::string frames;
  std::string frames_note;
};

// A timeline of the operations nearest to the failure. It stays under 2 MB, and
// says what it left out.
std::string HtmlReport(const History& history, const ReportContent& content);

// The shared page and style, with `scripts` after the shared one. They read
// `json` with pageData().
std::string HtmlPage(absl::string_view json,
                     std::initializer_list<absl::string_view> scripts);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_HTML_H_

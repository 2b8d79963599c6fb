// Chooses the operations that a report draws, and writes them for its script.

#ifndef LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_
#define LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_

#include <string>

#include "checker/report/html.h"

namespace linstress {

// Returns the JSON of a Timeline; see page/timeline.js.
std::string TimelineJson(const History& history, const ReportContent& content);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_

// Chooses the operations that a report draws, and writes them for its script.

#ifndef LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_
#define LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_

#include <string>

#include "linstress/check.h"

namespace linstress {

// Returns JSON for page/timeline.js. `witness` may be null.
std::string TimelineJson(const History& history, const Witness* witness);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_TIMELINE_DATA_H_

// Makes a bundle's report.html.

#ifndef LINSTRESS_HARNESS_FAILURE_REPORT_PAGE_H_
#define LINSTRESS_HARNESS_FAILURE_REPORT_PAGE_H_

#include <string>

#include "harness/failure/bundle.h"

namespace linstress {

std::string ReportPage(const Bundle& bundle);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_FAILURE_REPORT_PAGE_H_

// Writes checks as SARIF 2.1.0, from which a pull request gets its annotations.

#ifndef LINSTRESS_HARNESS_CLI_REPORTS_SARIF_H_
#define LINSTRESS_HARNESS_CLI_REPORTS_SARIF_H_

#include <string>
#include <vector>

#include "harness/cli/reports/checks.h"

namespace linstress {

std::string SarifOf(const std::vector<ReportedCheck>& checks);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_REPORTS_SARIF_H_

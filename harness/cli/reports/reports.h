// The files of --junit and --sarif.

#ifndef LINSTRESS_HARNESS_CLI_REPORTS_REPORTS_H_
#define LINSTRESS_HARNESS_CLI_REPORTS_REPORTS_H_

#include "absl/status/status.h"
#include "harness/cli/console.h"
#include "harness/cli/flags.h"

namespace linstress {

// Has the console write them when it finishes. Until then they say that the
// command did not finish, so that a kill leaves no earlier pass in their place.
absl::Status StartReports(const Flags& flags, Console& console);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_REPORTS_REPORTS_H_

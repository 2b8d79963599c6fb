// Which targets `--target` and `--all` select, and running a command on each.

#ifndef LINSTRESS_HARNESS_CLI_TARGET_FLAGS_H_
#define LINSTRESS_HARNESS_CLI_TARGET_FLAGS_H_

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "harness/cli/console.h"
#include "harness/cli/flags.h"

namespace linstress {

// Returns the names that the flags select, in order and each once. The list is
// empty if neither flag was given.
absl::StatusOr<std::vector<std::string>> SelectedTargets(const Flags& flags);

// Returns whether the flags may select more than one target. Then each target
// needs output files of its own.
bool HasSeveralTargets(const Flags& flags);

// Returns a name for the output file or folder of `target`.
std::string FileNameOf(const std::string& target);

// Calls `command` with each selected name in turn. With neither flag, it calls
// it once with an empty name, and each input chooses its own target. An error
// for one target is reported, and does not stop the others.
absl::Status ForEachTarget(
    const Flags& flags, Console& console,
    absl::FunctionRef<absl::Status(const std::string& target)> command);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_TARGET_FLAGS_H_

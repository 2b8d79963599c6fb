// The commands. Each reports on its inputs through the console, and returns an
// error only if it could not start.

#ifndef LINSTRESS_HARNESS_CLI_COMMANDS_H_
#define LINSTRESS_HARNESS_CLI_COMMANDS_H_

#include <filesystem>

#include "harness/cli/console.h"
#include "harness/cli/flags.h"
#include "harness/failure/bundle.h"
#include "harness/target/registry.h"
#include "harness/workload/job.h"

namespace linstress {

absl::Status RunCommand(const Flags& flags, Console& console);
absl::Status CheckCommand(const Flags& flags, Console& console);
absl::Status ExploreCommand(const Flags& flags, Console& console);
absl::Status ExploreEachTest(const Flags& flags, Console& console);
absl::Status VerifyCommand(const Flags& flags, Console& console);
absl::Status MutateCommand(const Flags& flags, Console& console);
absl::Status ReplayCommand(const Flags& flags, Console& console);
absl::Status TuneCommand(const Flags& flags, Console& console);
absl::Status CampaignCommand(const Flags& flags, Console& console);
absl::Status MergeCommand(const Flags& flags, Console& console);
absl::Status ListCommand(const Flags& flags, Console& console);

inline std::filesystem::path OutFolder(
    const Flags& flags, const std::filesystem::path& usual = "out") {
  return flags.out.empty() ? usual : std::filesystem::path(flags.out);
}

// Returns where a shard's results go unless --out says.
inline std::filesystem::path ShardFolder(const Flags& flags) {
  return "out/shards/" + std::to_string(flags.shard);
}

// Saves and prints `result`'s failures, and returns its JSON with the bundles.
Json ReportFailure(const Flags& flags, Console& console, const Job& job,
                   Result& result);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_COMMANDS_H_

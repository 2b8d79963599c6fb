// What `run`, `explore` and `mutate` share.

#ifndef LINSTRESS_HARNESS_CLI_SCENARIO_COMMANDS_H_
#define LINSTRESS_HARNESS_CLI_SCENARIO_COMMANDS_H_

#include <string>

#include "harness/cli/commands.h"
#include "harness/cli/target_flags.h"
#include "harness/explore/explorer.h"
#include "harness/explore/first_look.h"

namespace linstress {

inline constexpr absl::Duration kUsualDuration = absl::Seconds(10);
inline constexpr absl::Duration kUntilFinished = absl::Hours(1);

// Does one scenario's work, and returns its JSON.
using ScenarioBody =
    absl::FunctionRef<absl::StatusOr<Json>(const Flags&, Console&, Job&)>;

// Runs `body` for each scenario of the flags, or for `usual` if they name none.
// If `target` is empty, each scenario chooses its own.
absl::Status ForEachScenario(const Flags& flags, const std::string& target,
                             const std::string& usual, Console& console,
                             ScenarioBody body);

absl::StatusOr<ExploreJob> ExploreJobOf(const Flags& flags, Job& setting);

// Does `explore`'s work for a test that has had its first look, which may have
// given its result.
absl::StatusOr<Json> ExploreLookedAt(const Flags& flags, Console& console,
                                     Job& setting, FirstLook look);

// Returns the field "coverage" of a result that has one.
Json CoverageJson(const ExploreResult& result);

// Returns how long to search for a schedule after a failure on real threads.
absl::Duration PinningTime(const Flags& flags);

// Prints the failures and the warnings, then the verdict with `figures`.
Json Conclude(const Flags& flags, Console& console, const Job& setting,
              Result& result, const std::string& figures);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CLI_SCENARIO_COMMANDS_H_

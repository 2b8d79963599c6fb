// Runs one shard of a plan, or goes on with one that was stopped.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_CAMPAIGN_H_
#define LINSTRESS_HARNESS_CAMPAIGN_CAMPAIGN_H_

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/campaign/plan.h"
#include "harness/campaign/summary.h"
#include "harness/explore/explorer.h"
#include "harness/failure/bundle.h"
#include "harness/stress/runner.h"

namespace linstress {

struct CampaignOptions {
  std::filesystem::path folder;
  // Unset: that of the campaign being resumed, or else today's date in UTC.
  std::optional<uint64_t> seed;
  int shard = 1;
  int shards = 1;
  // For the summaries' replay commands.
  std::string program;
  // A new campaign starts from this notebook, or else from its folder's.
  std::filesystem::path notebook;
  // Runs real threads, and goes on past each failure.
  std::function<absl::StatusOr<StressResult>(const StressJob&)> stress;
  // Tries to give a failure on real threads a schedule.
  std::function<void(Bundle&, const Target&)> pin;
  // Writes a bundle in `out`, and returns its folder.
  std::function<absl::StatusOr<std::filesystem::path>(
      Bundle&, const Target&, const std::filesystem::path& out)>
      save;
  // Returns the mutants that the job catches, the soonest first.
  std::function<absl::StatusOr<std::vector<Edit>>(const ExploreJob&)> mutate;
  std::function<void(const std::string& sentence)> narrate;
  std::function<void(const Summary&)> progress;
};

absl::StatusOr<Summary> RunCampaign(const Plan& plan,
                                    const CampaignOptions& options);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_CAMPAIGN_H_

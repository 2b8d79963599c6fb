// Joins the stored shards of searches.

#ifndef LINSTRESS_HARNESS_VERIFY_MERGED_SEARCH_H_
#define LINSTRESS_HARNESS_VERIFY_MERGED_SEARCH_H_

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "harness/failure/failure.h"
#include "harness/util/json.h"
#include "harness/verify/search_record.h"

namespace linstress {

struct MergedSearch {
  // Returns a line such as "ring under default: pass: 46 executions: ...".
  std::string Describe() const;

  std::string target;
  std::string scenario;
  MemoryModel memory = MemoryModel::kWeak;
  Verdict verdict = Verdict::kPass;
  // For kInconclusive.
  std::string reason = {};
  // Of the shards' failures, one process would have come to this one first.
  // Its bundle is a whole path.
  std::optional<SearchRecord::Violation> violation = {};
  // Every shard is there, and stopped by itself.
  bool complete = true;
  // Every shard has finished these sizes.
  std::vector<SizeTotals> finished = {};
  std::string space = {};
  std::vector<std::string> warnings = {};
};

// Returns whether an output folder has a shard of some search.
bool HasSearches(const std::filesystem::path& folder);

// Returns each search that these output folders have. Unless it `wants_all`, a
// search is only of the shards that are there.
absl::StatusOr<std::vector<MergedSearch>> MergeSearches(
    const std::vector<std::filesystem::path>& folders, bool wants_all);

// The bundle is named relative to `base`, unless that is empty.
Json ToJson(const MergedSearch& search, const std::filesystem::path& base);

// Returns how a space is said of one shard.
std::string PartOfSpace(int shard, int shards, const std::string& space);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_MERGED_SEARCH_H_

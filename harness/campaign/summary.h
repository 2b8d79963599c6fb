// What the journals of one or more shards add up to. Its size does not depend
// on how long they ran.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_SUMMARY_H_
#define LINSTRESS_HARNESS_CAMPAIGN_SUMMARY_H_

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "harness/campaign/journal.h"
#include "harness/campaign/notebook.h"
#include "harness/util/json.h"
#include "harness/verify/merged_search.h"

namespace linstress {

struct Summary {
  struct Tally {
    void Add(const JournalEntry& entry);

    uint64_t slices = 0;
    uint64_t operations = 0;
    uint64_t schedules = 0;
    double seconds = 0;
    uint64_t rounds = 0;
    uint64_t failures = 0;
    // Inconclusive slices and errors.
    uint64_t undecided = 0;
    // The first of either sort.
    JournalEntry first_failure = {};
    JournalEntry first_undecided = {};
    // The first few that differ.
    std::set<std::string> warnings = {};
  };

  struct Group {
    // Returns words such as "3 times, by explore and run".
    std::string DescribeCount() const;

    JournalEntry first;
    uint64_t count = 0;
    std::vector<std::filesystem::path> bundles = {};
    std::set<std::string> causes = {};
    // These runners found it. The journals of earlier releases do not say.
    std::set<std::string> commands = {};
  };

  struct Canary {
    int shard;
    JournalEntry entry;
    std::string Name() const {
      return entry.mutant.empty() ? entry.target
                                  : entry.target + " (" + entry.mutant + ")";
    }
    bool caught() const {
      return entry.verdict == JournalEntry::Outcome::kViolation;
    }
  };

  // `folder` is where the entry's journal is.
  void Add(int shard, const std::filesystem::path& folder,
           const JournalEntry& entry);

  // Returns the group that has this cause, or null.
  const std::string* GroupWith(const std::string& cause) const;
  // Returns the notebook, with tonight's targets and failures in it.
  Notebook FilledNotebook() const;

  size_t bundles() const;
  // Why the campaign is not a pass even if nothing failed.
  std::vector<std::string> Doubts() const;
  JournalEntry::Outcome verdict() const;
  // Why a pass says less than it seems to: about the plan and its canaries; and
  // with those, about each target.
  std::vector<std::string> PlanWarnings() const;
  std::vector<std::string> Warnings() const;
  // The targets that were tested, with and without a canary of their kin.
  std::set<std::string> Targets(bool vouched) const;
  // Every shard is there, and ran to its end.
  bool complete() const;

  JournalHeader header;
  Tally total;
  // By job, target and scenario.
  std::map<std::tuple<std::string, std::string, std::string>, Tally> rows;
  std::map<std::string, Group> groups;
  std::vector<Canary> canaries;
  bool errors = false;
  // The shards that it has, and whether each ran to its end.
  std::map<int, bool> finished;
  std::vector<int> missing_shards;
  std::vector<int> repeated_shards;
  Notebook notebook;
  // These are of the jobs that verify.
  std::vector<MergedSearch> searches;

 private:
  void AddFailure(const std::filesystem::path& folder,
                  const JournalEntry& entry);
};

// Bundles are named relative to `base`.
Json ToJson(const Summary& summary, const std::filesystem::path& base);

// Writes summary.json, summary.md, junit.xml and the notebook. `program` is for
// the replay commands.
absl::Status WriteSummaries(const Summary& summary,
                            const std::filesystem::path& folder,
                            const std::string& program);

// For both of these, each path is a shard's folder, or has such folders below
// it.
absl::StatusOr<std::vector<std::filesystem::path>> FindShardFolders(
    const std::vector<std::string>& paths,
    bool (*is_of_a_shard)(const std::filesystem::path&));
absl::StatusOr<Summary> MergeShards(const std::vector<std::string>& paths);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_SUMMARY_H_

// A shard's results: a header, then a line for each finished piece of work. It
// is the only record that resuming and merging read; summaries are made from
// it.
//
// Invariant: a line is on disk before the next piece of work starts, so a kill
// can tear only the last one.

#ifndef LINSTRESS_HARNESS_CAMPAIGN_JOURNAL_H_
#define LINSTRESS_HARNESS_CAMPAIGN_JOURNAL_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace linstress {

inline constexpr const char* kJournalFile = "journal.jsonl";
inline constexpr int kMaxShards = 100'000;

struct JournalHeader {
  // Whether two shards belong together.
  bool SameCampaign(const JournalHeader& other) const {
    return digest == other.digest && seed == other.seed &&
           shards == other.shards;
  }
  std::string Describe() const;

  std::string plan;
  std::string digest;
  uint64_t seed = 0;
  int shard = 1;
  int shards = 1;
  absl::Duration duration;
  // About the plan.
  std::vector<std::string> warnings = {};
};

struct JournalEntry {
  // A slice has its first failure. Each further one has an entry after it.
  enum class Type : uint8_t { kSlice, kCanary, kEnd, kFailure };
  enum class Outcome : uint8_t { kPass, kViolation, kInconclusive, kError };

  Type type = Type::kSlice;
  Outcome verdict = Outcome::kPass;
  std::string job = {};
  std::string target = {};
  std::string scenario = {};
  // As varied for this slice.
  std::string settings = {};
  uint64_t seed = 0;
  uint64_t operations = 0;
  uint64_t schedules = 0;
  double seconds = 0;
  // Of the failure, or why there is no verdict.
  std::string summary = {};
  std::string kind = {};
  // This is equal for failures that seem to be one fault.
  std::string group = {};
  // Relative to the journal. Empty if none was kept.
  std::string bundle = {};
  // On real threads.
  uint64_t rounds = 0;
  std::vector<std::string> warnings = {};
  // For a canary that is a mutant of its target: the site and the change.
  std::string mutant = {};
  // This is "run", "explore" or "verify".
  std::string command = {};
  // A group may have several causes. Empty stands for the group's name.
  std::string cause = {};
};

const std::string& Name(JournalEntry::Outcome outcome);

absl::Status StartJournal(const std::filesystem::path& folder,
                          const JournalHeader& header);
absl::Status AppendToJournal(const std::filesystem::path& folder,
                             const JournalEntry& entry);

// Passes over a torn last line, and with `repair` cuts it off. An error names
// the file and the line.
absl::StatusOr<JournalHeader> ReadJournal(
    const std::filesystem::path& folder, bool repair,
    const std::function<void(const JournalEntry&)>& take);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_CAMPAIGN_JOURNAL_H_

// A search as a file, in the format linstress-search. It is all that resuming
// and merging read, so a merge needs no target.

#ifndef LINSTRESS_HARNESS_VERIFY_SEARCH_RECORD_H_
#define LINSTRESS_HARNESS_VERIFY_SEARCH_RECORD_H_

#include <filesystem>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "harness/verify/search_state.h"
#include "linstress/explore.h"

namespace linstress {

// An output folder keeps its searches in this one.
inline constexpr const char* kSearchesFolder = "searches";
// The name of a shard's file has this, and then its number.
inline constexpr const char* kShardMark = "-shard-";

struct SearchRecord {
  struct Violation {
    std::string kind;
    std::string summary;
    // It is relative to the output folder, and empty if none was kept.
    std::string bundle;
    // One process would come to failures in the order of these.
    SearchPosition position;
  };

  std::string target;
  std::string scenario;
  // These are digests of what was asked for, and of the program's code. Two
  // records are of one search if both agree.
  std::string settings;
  std::string code;
  MemoryModel memory = MemoryModel::kWeak;
  bool has_given_size = false;
  // This counts from 1.
  int shard = 1;
  int shards = 1;

  SearchState state = {};
  // It stopped by itself, so it was neither killed nor interrupted.
  bool stopped = false;
  // It has nothing left to do.
  bool over = false;
  // If it is set, this says why the search could not go on.
  std::string obstacle = {};
  std::optional<Violation> violation = {};
};

// An error names the file.
absl::StatusOr<SearchRecord> ReadSearch(const std::filesystem::path& path);
absl::Status WriteSearch(const SearchRecord& record,
                         const std::filesystem::path& path);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_SEARCH_RECORD_H_

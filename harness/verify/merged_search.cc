#include "harness/verify/merged_search.h"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <tuple>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/recording.h"
#include "harness/util/files.h"
#include "harness/verify/space.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

struct StoredShard {
  // Of two copies, the one with more to tell is used.
  auto Worth() const {
    return std::tuple(record.violation.has_value(),
                      record.state.finished.size(), record.stopped);
  }

  fs::path folder;
  SearchRecord record;
};

// The key is a shard's number.
using StoredShards = std::map<int, StoredShard>;

std::set<fs::path> SearchFilesIn(const fs::path& folder) {
  std::set<fs::path> files;
  std::error_code ignored;
  for (const fs::path& file :
       fs::directory_iterator(folder / kSearchesFolder, ignored)) {
    if (file.extension() == ".json" &&
        absl::StrContains(file.filename().string(), kShardMark))
      files.insert(file);
  }
  return files;
}

std::vector<SizeTotals> FinishedByAll(const StoredShards& shards) {
  std::vector<SizeTotals> sizes = shards.begin()->second.record.state.finished;
  for (auto shard = ++shards.begin(); shard != shards.end(); ++shard) {
    const std::vector<SizeTotals>& its = shard->second.record.state.finished;
    sizes.resize(std::min(sizes.size(), its.size()));
    for (size_t i = 0; i < sizes.size(); ++i) {
      sizes[i].fresh += its[i].fresh;
      sizes[i].reusing += its[i].reusing;
    }
  }
  return sizes;
}

// Returns why the shards are no pass, if none of them failed.
std::vector<std::string> DoubtsOf(const StoredShards& shards, bool wants_all,
                                  MergedSearch& merged) {
  const int count = shards.begin()->second.record.shards;
  const bool some_isolate = std::any_of(
      shards.begin(), shards.end(),
      [](const auto& shard) { return shard.second.record.state.isolates; });
  std::vector<std::string> doubts;
  for (int number = 1; number <= count; ++number) {
    const std::string name =
        count == 1 ? "the search" : absl::StrCat("shard ", number, "/", count);
    const auto found = shards.find(number);
    if (found == shards.end()) {
      if (wants_all) doubts.push_back(name + " is missing");
      merged.complete &= !wants_all;
      continue;
    }
    const SearchRecord& record = found->second.record;
    merged.complete &= record.stopped;
    if (!record.state.isolates && some_isolate) {
      doubts.push_back(name +
                       " did not see that the target keeps state between "
                       "executions, as another did; run it with --isolate");
    } else if (!record.obstacle.empty()) {
      if (std::count(doubts.begin(), doubts.end(), record.obstacle) == 0)
        doubts.push_back(record.obstacle);
    } else if (!record.stopped) {
      doubts.push_back(name + " did not finish; the same command resumes it");
    } else if (record.state.finished.empty()) {
      doubts.push_back(absl::StrCat(name,
                                    " reached its limit before finishing: ",
                                    record.state.current.programs));
    }
  }
  return doubts;
}

MergedSearch Merge(const StoredShards& shards, bool wants_all) {
  const SearchRecord& first = shards.begin()->second.record;
  MergedSearch merged{first.target, first.scenario, first.memory};
  std::set<std::string> warnings;
  for (const auto& [number, shard] : shards) {
    const SearchRecord& record = shard.record;
    warnings.insert(record.state.warnings.begin(), record.state.warnings.end());
    if (!record.violation ||
        (merged.violation &&
         merged.violation->position <= record.violation->position))
      continue;
    merged.violation = record.violation;
    if (!record.violation->bundle.empty())
      merged.violation->bundle = shard.folder / record.violation->bundle;
  }
  merged.warnings.assign(warnings.begin(), warnings.end());
  std::vector<std::string> doubts = DoubtsOf(shards, wants_all, merged);
  const bool has_all = std::ssize(shards) == first.shards;
  if (has_all || !wants_all) merged.finished = FinishedByAll(shards);
  merged.space = DescribeSpace(merged.finished, merged.memory);
  if (!has_all) {
    merged.space = PartOfSpace(first.shard, first.shards, merged.space);
  } else if (const std::optional<std::string> why =
                 WhyNothingIsVerified(merged.finished);
             why && doubts.empty()) {
    doubts.push_back(*why);
  }
  merged.verdict = merged.violation ? Verdict::kViolation
                   : doubts.empty() ? Verdict::kPass
                                    : Verdict::kInconclusive;
  if (merged.verdict == Verdict::kInconclusive)
    merged.reason = JoinFew(doubts, "; ");
  return merged;
}

}  // namespace

std::string PartOfSpace(int shard, int shards, const std::string& space) {
  return shards == 1 || space.empty()
             ? space
             : absl::StrCat("only part ", shard, " of ", shards, " of ", space);
}

std::string MergedSearch::Describe() const {
  return absl::StrCat(
      target, " under ", scenario, ": ", Name(verdict), ": ",
      violation ? absl::StrCat(violation->kind, ": ", violation->summary)
      : verdict == Verdict::kInconclusive
          ? reason
          : absl::StrCat(DescribeCounts(Sum(finished)), ", which are ", space));
}

bool HasSearches(const fs::path& folder) {
  return !SearchFilesIn(folder).empty();
}

absl::StatusOr<std::vector<MergedSearch>> MergeSearches(
    const std::vector<fs::path>& folders, bool wants_all) {
  // The key is a search's target, scenario and settings.
  std::map<std::tuple<std::string, std::string, std::string>, StoredShards> all;
  for (const fs::path& folder : folders) {
    for (const fs::path& file : SearchFilesIn(folder)) {
      ASSIGN_OR_RETURN(const SearchRecord record, ReadSearch(file));
      StoredShards& shards =
          all[{record.target, record.scenario, record.settings}];
      if (!shards.empty() &&
          (shards.begin()->second.record.code != record.code ||
           shards.begin()->second.record.shards != record.shards)) {
        return Invalid(folder.string(), " and ",
                       shards.begin()->second.folder.string(), " searched ",
                       record.target,
                       " with different builds of the program; run the older "
                       "one's shard again");
      }
      const StoredShard shard{folder, record};
      StoredShard& known =
          shards.try_emplace(record.shard, shard).first->second;
      if (shard.Worth() > known.Worth()) known = shard;
    }
  }
  std::vector<MergedSearch> searches;
  searches.reserve(all.size());
  for (const auto& entry : all) {
    MergedSearch& search =
        searches.emplace_back(Merge(entry.second, wants_all));
    const auto is_namesake = [&](const auto& other) {
      return std::get<0>(other.first) == search.target &&
             std::get<1>(other.first) == search.scenario;
    };
    if (!search.complete &&
        std::count_if(all.begin(), all.end(), is_namesake) > 1 &&
        !search.violation)
      search.reason += "; some shards of this target had other flags";
  }
  return searches;
}

Json ToJson(const MergedSearch& search, const fs::path& base) {
  Json json = {{"verdict", Name(search.verdict)},
               {"target", search.target},
               {"scenario", search.scenario},
               {"memory", Name(search.memory)}};
  if (!search.reason.empty()) json["reason"] = search.reason;
  if (!search.warnings.empty()) json["warnings"] = search.warnings;
  AddCoverage(Sum(search.finished), search.space, search.finished, json);
  if (const auto& violation = search.violation) {
    json["failure"] = {{"kind", violation->kind},
                       {"summary", violation->summary}};
    if (!violation->bundle.empty())
      json["failure"]["bundle"] = RelativeTo(base, violation->bundle);
  }
  return json;
}

}  // namespace linstress

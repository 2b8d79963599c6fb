#include "harness/campaign/summary.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/target/registry.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Outcome = JournalEntry::Outcome;

constexpr size_t kMaxWarnings = 50;

bool HasJournal(const fs::path& folder) {
  return Exists(folder / kJournalFile);
}

struct Shard {
  fs::path folder;
  JournalHeader header;
  // Of two copies, the one with more to tell is used.
  std::tuple<uint64_t, bool, uint64_t> worth;
};

absl::StatusOr<Shard> LookAt(const fs::path& folder) {
  Summary alone;
  ASSIGN_OR_RETURN(
      const JournalHeader header,
      ReadJournal(folder, /*repair=*/false, [&](const JournalEntry& entry) {
        alone.Add(0, folder, entry);
      }));
  return Shard{folder,
               header,
               {alone.total.failures, alone.finished[0], alone.total.slices}};
}

}  // namespace

void Summary::Tally::Add(const JournalEntry& entry) {
  ++slices;
  operations += entry.operations;
  schedules += entry.schedules;
  seconds += entry.seconds;
  rounds += entry.rounds;
  for (const std::string& warning : entry.warnings) {
    if (warnings.size() < kMaxWarnings) warnings.insert(warning);
  }
  if (entry.verdict == Outcome::kViolation) {
    if (failures++ == 0) first_failure = entry;
  } else if (entry.verdict != Outcome::kPass) {
    if (undecided++ == 0) first_undecided = entry;
  }
}

std::string Summary::Group::DescribeCount() const {
  return absl::StrCat(Count(count, "time"), commands.empty() ? "" : ", by ",
                      absl::StrJoin(commands, " and "));
}

void Summary::Add(int shard, const fs::path& folder,
                  const JournalEntry& entry) {
  finished[shard] = entry.type == JournalEntry::Type::kEnd;
  if (entry.type == JournalEntry::Type::kCanary)
    canaries.push_back({shard, entry});
  if (entry.type == JournalEntry::Type::kFailure) AddFailure(folder, entry);
  if (entry.type != JournalEntry::Type::kSlice) return;
  total.Add(entry);
  rows[{entry.job, entry.target, entry.scenario}].Add(entry);
  errors |= entry.verdict == Outcome::kError;
  if (entry.verdict == Outcome::kViolation) AddFailure(folder, entry);
}

// Each shard names a group for the cause that it met first. So two groups that
// turn out to share a cause become one.
void Summary::AddFailure(const fs::path& folder, const JournalEntry& entry) {
  const std::string& cause = entry.cause.empty() ? entry.group : entry.cause;
  const std::string* named = GroupWith(entry.group);
  const std::string* met = GroupWith(cause);
  const std::string name = named != nullptr ? *named
                           : met != nullptr ? *met
                                            : entry.group;
  Group& group = groups.try_emplace(name, Group{entry}).first->second;
  if (met != nullptr && *met != name) {
    Group other = std::move(groups.extract(*met).mapped());
    group.count += other.count;
    group.bundles.insert(group.bundles.end(), other.bundles.begin(),
                         other.bundles.end());
    group.causes.merge(other.causes);
    group.commands.merge(other.commands);
  }
  ++group.count;
  group.causes.insert({entry.group, cause});
  if (!entry.command.empty()) group.commands.insert(entry.command);
  if (!entry.bundle.empty()) group.bundles.push_back(folder / entry.bundle);
}

const std::string* Summary::GroupWith(const std::string& cause) const {
  for (const auto& [name, group] : groups) {
    if (group.causes.contains(cause)) return &name;
  }
  return nullptr;
}

Notebook Summary::FilledNotebook() const {
  Notebook filled = notebook;
  filled.seed = header.seed;
  filled.complete = complete();
  for (auto& [target, page] : filled.pages) page.tonight.failures.clear();
  for (const auto& [row, tally] : rows) {
    if (tally.slices > tally.undecided)
      filled.pages[std::get<1>(row)].tonight.tested = true;
  }
  for (const auto& [name, group] : groups)
    filled.pages[group.first.target].tonight.failures[name] = group.causes;
  return filled;
}

size_t Summary::bundles() const {
  size_t count = 0;
  for (const auto& [name, group] : groups) count += group.bundles.size();
  return count;
}

std::vector<std::string> Summary::Doubts() const {
  std::vector<std::string> doubts;
  doubts.reserve(missing_shards.size());
  const auto name = [&](int shard) {
    return header.shards == 1
               ? "the campaign"
               : absl::StrCat("shard ", shard, "/", header.shards);
  };
  for (const int shard : missing_shards)
    doubts.push_back(name(shard) + " is missing");
  for (const auto& [shard, ended] : finished) {
    if (!ended)
      doubts.push_back(name(shard) +
                       " did not finish; the same command resumes it");
  }
  if (total.slices == 0 && complete())
    doubts.emplace_back("no slice was run, so nothing was tested");
  for (const Canary& canary : canaries) {
    if (!canary.caught())
      doubts.push_back(absl::StrCat("the canary ", canary.Name(),
                                    " survived in ", name(canary.shard)));
  }
  for (const MergedSearch& search : searches) {
    if (search.verdict == Verdict::kInconclusive)
      doubts.push_back(search.Describe());
  }
  if (total.undecided > 0) {
    doubts.push_back(absl::StrCat(
        Count(total.undecided, "slice"),
        " ended without a verdict: ", total.first_undecided.summary));
  }
  return doubts;
}

std::set<std::string> Summary::Targets(bool vouched) const {
  std::set<std::string> targets;
  for (const auto& row : rows) {
    const std::string& target = std::get<1>(row.first);
    const auto vouches = [&](const Canary& canary) {
      return Vouches(canary.entry.target, target);
    };
    if (std::any_of(canaries.begin(), canaries.end(), vouches) == vouched)
      targets.insert(target);
  }
  return targets;
}

std::vector<std::string> Summary::PlanWarnings() const {
  std::vector<std::string> warnings = header.warnings;
  for (const std::string& target : Targets(/*vouched=*/false)) {
    warnings.push_back(
        absl::StrCat("no canary vouches for ", target,
                     ", so nothing shows that a fault in it would be found; "
                     "that takes a mutant that exploring catches, or a broken "
                     "copy of it in the plan's \"canaries\""));
  }
  return warnings;
}

std::vector<std::string> Summary::Warnings() const {
  // The scenarios that gave it, by target and warning.
  std::map<std::pair<std::string, std::string>, std::set<std::string>> where;
  for (const auto& [row, tally] : rows) {
    for (const std::string& warning : tally.warnings)
      where[{std::get<1>(row), warning}].insert(std::get<2>(row));
  }
  std::vector<std::string> warnings = PlanWarnings();
  for (const auto& [about, scenarios] : where) {
    warnings.push_back(
        absl::StrCat(about.first, " under ",
                     JoinFew({scenarios.begin(), scenarios.end()}, ", "), ": ",
                     about.second));
  }
  return warnings;
}

bool Summary::complete() const {
  return missing_shards.empty() &&
         std::all_of(finished.begin(), finished.end(),
                     [](const auto& shard) { return shard.second; });
}

Outcome Summary::verdict() const {
  if (total.failures > 0 || std::any_of(searches.begin(), searches.end(),
                                        [](const MergedSearch& one) {
                                          return one.violation.has_value();
                                        }))
    return Outcome::kViolation;
  return errors             ? Outcome::kError
         : Doubts().empty() ? Outcome::kPass
                            : Outcome::kInconclusive;
}

absl::StatusOr<std::vector<fs::path>> FindShardFolders(
    const std::vector<std::string>& paths,
    bool (*is_of_a_shard)(const fs::path&)) {
  std::vector<fs::path> all;
  for (const std::string& path : paths) {
    // A shard that never started has no folder, and is named as missing.
    if (!Exists(path)) continue;
    std::vector<fs::path> folders = {path};
    if (!is_of_a_shard(path)) {
      ASSIGN_OR_RETURN(folders, FindFolders(path, is_of_a_shard));
    }
    all.insert(all.end(), folders.begin(), folders.end());
  }
  return all;
}

absl::StatusOr<Summary> MergeShards(const std::vector<std::string>& paths) {
  Summary summary;
  std::map<int, Shard> shards;
  ASSIGN_OR_RETURN(const std::vector<fs::path> folders,
                   FindShardFolders(paths, HasJournal));
  for (const fs::path& folder : folders) {
    ASSIGN_OR_RETURN(const Shard shard, LookAt(folder));
    const auto [known, added] = shards.try_emplace(shard.header.shard, shard);
    for (const Shard& other :
         {shards.begin()->second, shards.rbegin()->second, known->second}) {
      if (other.header.SameCampaign(shard.header)) continue;
      return Invalid(folder.string(), " is of ", shard.header.Describe(),
                     ", and ", other.folder.string(), " of ",
                     other.header.Describe(), ": they are not one campaign");
    }
    if (added) continue;
    summary.repeated_shards.push_back(shard.header.shard);
    if (shard.worth > known->second.worth) known->second = shard;
  }
  if (shards.empty())
    return Invalid(paths[0], ": no campaign here: none of its folders has a ",
                   kJournalFile, ", or a search of `verify --shard`");
  for (const auto& numbered : shards) {
    const Shard& shard = numbered.second;
    summary.finished[shard.header.shard] = false;
    ASSIGN_OR_RETURN(summary.header,
                     ReadJournal(shard.folder, /*repair=*/false,
                                 [&](const JournalEntry& entry) {
                                   summary.Add(shard.header.shard, shard.folder,
                                               entry);
                                 }));
    // Earlier releases kept none.
    if (!Exists(shard.folder / kNotebookFile)) continue;
    ASSIGN_OR_RETURN(const Notebook notebook,
                     ReadNotebook(shard.folder / kNotebookFile));
    summary.notebook.Join(notebook);
  }
  for (int shard = 1; shard <= summary.header.shards; ++shard) {
    if (!shards.contains(shard)) summary.missing_shards.push_back(shard);
  }
  ASSIGN_OR_RETURN(summary.searches,
                   MergeSearches(folders, /*wants_all=*/true));
  return summary;
}

}  // namespace linstress

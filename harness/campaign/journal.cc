#include "harness/campaign/journal.h"

#include <fstream>
#include <nlohmann/json.hpp>

#include "checker/formats/text_source.h"
#include "checker/util/status.h"
#include "harness/util/files.h"
#include "harness/util/json.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

constexpr int kJournalVersion = 2;

Names TypeNames() { return {"slice", "canary", "end", "failure"}; }

const Names& OutcomeNames() {
  static const auto* const names =
      new Names{"pass", "violation", "inconclusive", "error"};
  return *names;
}

// The entry's text fields, by name.
template <typename Entry>
auto Texts(Entry& entry) {
  using Text = std::pair<const char*, decltype(&entry.job)>;
  return std::to_array<Text>({{"job", &entry.job},
                              {"target", &entry.target},
                              {"scenario", &entry.scenario},
                              {"settings", &entry.settings},
                              {"summary", &entry.summary},
                              {"kind", &entry.kind},
                              {"group", &entry.group},
                              {"bundle", &entry.bundle},
                              {"mutant", &entry.mutant},
                              {"command", &entry.command},
                              {"cause", &entry.cause}});
}

absl::Status ParseHeader(const std::string& line, JournalHeader& header) {
  ASSIGN_OR_RETURN(const Json json, ParseJson(line));
  Fields fields(json);
  fields.Require({"format", "version"});
  fields.Format("campaign", kJournalVersion);
  fields.Require({"digest", "seed", "shard", "shards", "duration"});
  fields.Get("plan", header.plan);
  fields.Get("digest", header.digest);
  fields.Get("seed", header.seed);
  fields.Get("shards", header.shards, 1, kMaxShards);
  fields.Get("shard", header.shard, 1, header.shards);
  fields.Get("duration", header.duration);
  fields.Get("warnings", header.warnings);
  return fields.status();
}

absl::Status ParseEntry(const std::string& line, JournalEntry& entry) {
  ASSIGN_OR_RETURN(const Json json, ParseJson(line));
  Fields fields(json);
  fields.Require({"type", "verdict"});
  fields.Get("type", entry.type, TypeNames());
  fields.Get("verdict", entry.verdict, OutcomeNames());
  fields.Get("seed", entry.seed);
  fields.Get("operations", entry.operations);
  fields.Get("schedules", entry.schedules);
  fields.Get("seconds", entry.seconds);
  fields.Get("rounds", entry.rounds);
  fields.Get("warnings", entry.warnings);
  for (const auto& [name, text] : Texts(entry)) fields.Get(name, *text);
  return fields.status();
}

}  // namespace

std::string JournalHeader::Describe() const {
  return absl::StrCat("plan ", plan, " (", digest.substr(0, 8), "), seed ",
                      seed, ", shard ", shard, "/", shards);
}

const std::string& Name(JournalEntry::Outcome outcome) {
  return OutcomeNames()[static_cast<size_t>(outcome)];
}

absl::Status StartJournal(const fs::path& folder, const JournalHeader& header) {
  Json json = Versioned("campaign", kJournalVersion);
  json.update({{"plan", header.plan},
               {"digest", header.digest},
               {"seed", header.seed},
               {"shard", header.shard},
               {"shards", header.shards},
               {"duration", absl::FormatDuration(header.duration)}});
  if (!header.warnings.empty()) json["warnings"] = header.warnings;
  return WriteFile(folder / kJournalFile, Compact(json) + "\n");
}

absl::Status AppendToJournal(const fs::path& folder,
                             const JournalEntry& entry) {
  Json json = {{"type", TypeNames()[static_cast<size_t>(entry.type)]},
               {"verdict", Name(entry.verdict)},
               {"seed", entry.seed},
               {"operations", entry.operations},
               {"schedules", entry.schedules},
               {"seconds", entry.seconds}};
  for (const auto& [name, text] : Texts(entry)) {
    if (!text->empty()) json[name] = *text;
  }
  if (entry.rounds > 0) json["rounds"] = entry.rounds;
  if (!entry.warnings.empty()) json["warnings"] = entry.warnings;
  return AppendToFile(folder / kJournalFile, Compact(json) + "\n");
}

absl::StatusOr<JournalHeader> ReadJournal(
    const fs::path& folder, bool repair,
    const std::function<void(const JournalEntry&)>& take) {
  const std::string path = folder / kJournalFile;
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line) || file.eof())
    return At(path, Invalid("cannot be read, or has no header"));
  JournalHeader header;
  RETURN_IF_ERROR(At(path, AtLine(1, ParseHeader(line, header))));
  size_t whole = line.size() + 1;
  for (uint32_t number = 2; std::getline(file, line) && !file.eof(); ++number) {
    JournalEntry entry;
    RETURN_IF_ERROR(At(path, AtLine(number, ParseEntry(line, entry))));
    take(entry);
    whole += line.size() + 1;
  }
  std::error_code error;
  if (file.bad())
    error = std::make_error_code(std::errc::io_error);
  else if (repair && !line.empty())
    fs::resize_file(path, whole, error);
  if (error) return At(path, Invalid(error.message()));
  return header;
}

}  // namespace linstress

#include "harness/failure/recording.h"

#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "harness/failure/failure.h"

namespace linstress {
namespace {

absl::Status ReadTurn(const Json& json, Recording& recording) {
  std::vector<std::string> names;
  for (int thread = 0; thread <= kSysThread; ++thread)
    names.push_back(ThreadName(thread));
  enum class Who : uint8_t {} who{};
  std::vector<std::string> sites;
  Fields fields(json);
  fields.Require({"by", "at"});
  fields.Get("by", who, names);
  fields.Get("at", sites);
  for (std::string& site : sites) {
    recording.schedule.steps.push_back({static_cast<uint8_t>(who), 0});
    recording.sites.push_back(std::move(site));
  }
  return fields.status();
}

}  // namespace

std::vector<std::string> InvariantsNames() {
  return {"off", "on", "as-printed"};
}
std::vector<std::string> StrategyNames() {
  return {"pct", "random", "exhaustive"};
}

Json ToJson(const Recording& recording) {
  // Version 1 is always of chaos, whatever its bundle's scenario says.
  const Scenario::Maintenance maintenance = recording.conditions.maintenance;
  const bool chaos = maintenance == Scenario::Maintenance::kChaos;
  Json json = Versioned("schedule", chaos ? 1 : 2);
  if (!chaos)
    json["maintenance"] = MaintenanceNames()[static_cast<size_t>(maintenance)];
  json["kind"] = Name(recording.kind);
  json["summary"] = recording.summary;
  if (!recording.claim.empty()) json["claim"] = recording.claim;
  json["invariants"] =
      InvariantsNames()[static_cast<size_t>(recording.conditions.invariants)];
  json["pinned"] = recording.pinned;
  json["program"] = ToJson(recording.program);
  json["choices"] = recording.schedule.choices;
  Json& turns = json["steps"] = Json::array();
  const std::vector<Schedule::Step>& steps = recording.schedule.steps;
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i == 0 || steps[i].thread != steps[i - 1].thread) {
      turns.push_back({{"by", ThreadName(steps[i].thread)}});
    }
    turns.back()["at"].push_back(recording.sites[i]);
  }
  return json;
}

absl::StatusOr<Recording> RecordingFromJson(const Json& json) {
  Recording recording;
  Fields fields(json);
  fields.Require({"format", "version"});
  fields.Format("schedule", /*newest=*/2);
  fields.Require({"kind", "program", "choices", "steps"});
  fields.Get("kind", recording.kind, FailureKindNames());
  fields.Get("summary", recording.summary);
  fields.Get("claim", recording.claim);
  fields.Get("invariants", recording.conditions.invariants, InvariantsNames());
  fields.Get("maintenance", recording.conditions.maintenance,
             MaintenanceNames());
  fields.Get("pinned", recording.pinned);
  if (const Json* program = fields.Find("program")) {
    fields.Take("program", ProgramFromJson(*program), recording.program);
  }
  for (const Json* choice : fields.List("choices")) {
    if (choice->is_number_unsigned())
      recording.schedule.choices.push_back(*choice);
    else
      fields.Check("choices", Invalid("must be whole numbers"));
  }
  for (const Json* turn : fields.List("steps"))
    fields.Check("steps", ReadTurn(*turn, recording));
  RETURN_IF_ERROR(fields.status());
  return recording;
}

std::string FormatPinned(const Recording& recording) {
  return absl::StrCat(kPinnedNote, "\n\n", recording.table, "\n",
                      Name(recording.kind), ": ", recording.summary, "\n");
}

}  // namespace linstress

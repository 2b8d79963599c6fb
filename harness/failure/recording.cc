#include "harness/failure/recording.h"

#include <nlohmann/json.hpp>

#include "checker/util/status.h"
#include "harness/failure/failure.h"

namespace linstress {
namespace {

constexpr int kNewestSchedule = 3;
constexpr uint64_t kMostStepsInATurn = 1 << 24;

absl::Status ReadTurn(const Json& json, Recording& recording) {
  std::vector<std::string> names(kAllThreads);
  for (int thread = 0; thread < kAllThreads; ++thread)
    names[thread] = ThreadName(thread);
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

std::vector<uint64_t> ReadNumbers(Fields& fields, const std::string& name) {
  std::vector<uint64_t> numbers;
  for (const Json* number : fields.List(name)) {
    if (number->is_number_unsigned())
      numbers.push_back(*number);
    else
      fields.Check(name, Invalid("must be whole numbers"));
  }
  return numbers;
}

// All of a schedule but its steps.
void WriteChoices(const Schedule& schedule, Json& json) {
  json["choices"] = schedule.choices;
  if (schedule.setting.reuses_memory) json["reuses_memory"] = true;
  if (schedule.setting.nanoseconds != 0)
    json["nanoseconds"] = schedule.setting.nanoseconds;
  if (!schedule.setting.weak_memory) return;
  Json& stale_reads = json["stale_reads"] = Json::array();
  for (size_t i = 0; i < schedule.steps.size(); ++i) {
    if (const int age = schedule.steps[i].age; age != 0)
      stale_reads.push_back({{"step", i + 1}, {"stores_missed", age}});
  }
}

absl::Status ReadStaleRead(const Json& json, Schedule& schedule) {
  int step = 0;
  int age = 0;
  Fields fields(json);
  fields.Require({"step", "stores_missed"});
  fields.Get("step", step, 1, static_cast<int>(schedule.steps.size()));
  fields.Get("stores_missed", age, 1, kOldestStaleRead);
  RETURN_IF_ERROR(fields.status());
  schedule.steps[step - 1].age = age;
  return absl::OkStatus();
}

// After its steps.
void ReadChoices(Fields& fields, Schedule& schedule) {
  for (const uint64_t choice : ReadNumbers(fields, "choices"))
    schedule.choices.push_back(choice);
  fields.Get("reuses_memory", schedule.setting.reuses_memory);
  int nanoseconds = 0;
  fields.Get("nanoseconds", nanoseconds, 0, 999'999'999);
  schedule.setting.nanoseconds = nanoseconds;
  schedule.setting.weak_memory = fields.Find("stale_reads") != nullptr;
  for (const Json* read : fields.List("stale_reads"))
    fields.Check("stale_reads", ReadStaleRead(*read, schedule));
}

// There may be thousands, so "turns" is only each thread's number, and then its
// count of steps.
Json ToJson(const Prelude& prelude) {
  Json json = {{"program", ToJson(prelude.program)},
               {"schedules", Json::array()}};
  for (const Schedule& schedule : prelude.schedules) {
    std::vector<uint64_t> turns;
    for (const Schedule::Step& step : schedule.steps) {
      if (turns.empty() || turns[turns.size() - 2] != step.thread)
        turns.insert(turns.end(), {step.thread, 0});
      ++turns.back();
    }
    Json one = {{"turns", turns}};
    WriteChoices(schedule, one);
    json["schedules"].push_back(std::move(one));
  }
  return json;
}

absl::Status ReadEarlierSchedule(const Json& json, Schedule& schedule) {
  Fields fields(json);
  fields.Require({"turns"});
  const std::vector<uint64_t> turns = ReadNumbers(fields, "turns");
  for (size_t i = 0; i < turns.size(); i += 2) {
    if (i + 1 == turns.size() || turns[i] >= kAllThreads ||
        turns[i + 1] > kMostStepsInATurn)
      return Invalid(
          "\"turns\" must be pairs of a thread and its count of steps");
    schedule.steps.insert(schedule.steps.end(), turns[i + 1],
                          {static_cast<uint8_t>(turns[i]), 0});
  }
  ReadChoices(fields, schedule);
  return fields.status();
}

absl::Status ReadPrelude(const Json& json, Prelude& prelude) {
  Fields fields(json);
  fields.Require({"program", "schedules"});
  if (const Json* program = fields.Find("program"))
    fields.Take("program", ProgramFromJson(*program), prelude.program);
  for (const Json* schedule : fields.List("schedules"))
    fields.Check("schedules", ReadEarlierSchedule(
                                  *schedule, prelude.schedules.emplace_back()));
  return fields.status();
}

}  // namespace

std::vector<std::string> InvariantsNames() {
  return {"off", "on", "as-printed"};
}
std::vector<std::string> StrategyNames() {
  return {"pct", "random", "exhaustive", "pos", "mixed"};
}

std::vector<std::string> MemoryModelNames() { return {"weak", "sc"}; }

MemoryModel Recording::NeededMemory() const {
  const auto has_stale_read = [](const Schedule& one) {
    return one.StaleReads() > 0;
  };
  const bool earlier = std::any_of(
      preludes.begin(), preludes.end(), [&](const Prelude& prelude) {
        return std::any_of(prelude.schedules.begin(), prelude.schedules.end(),
                           has_stale_read);
      });
  return earlier || has_stale_read(schedule) ? MemoryModel::kWeak
                                             : MemoryModel::kSc;
}

Json ToJson(const Recording& recording) {
  // Version 1 is always of chaos, whatever its bundle's scenario says.
  const Scenario::Maintenance maintenance = recording.conditions.maintenance;
  const bool chaos = maintenance == Scenario::Maintenance::kChaos;
  const bool policy_only = recording.conditions.policy_only;
  Json json = Versioned("schedule", !policy_only ? kNewestSchedule
                                    : chaos      ? 1
                                                 : 2);
  if (!chaos)
    json["maintenance"] = MaintenanceNames()[static_cast<size_t>(maintenance)];
  json["kind"] = Name(recording.kind);
  json["summary"] = recording.summary;
  if (!recording.claim.empty()) json["claim"] = recording.claim;
  json["invariants"] =
      InvariantsNames()[static_cast<size_t>(recording.conditions.invariants)];
  json["pinned"] = recording.pinned;
  if (!policy_only) {
    json["memory"] = Name(recording.conditions.memory);
    json["races"] = recording.conditions.races;
    json["suppressions"] = recording.conditions.suppressions;
  }
  for (const Edit& edit : recording.strengthen)
    json["strengthen"].push_back(ToJson(edit));
  if (!recording.advice.empty()) json["advice"] = recording.advice;
  for (const Prelude& prelude : recording.preludes)
    json["preludes"].push_back(ToJson(prelude));
  json["program"] = ToJson(recording.program);
  WriteChoices(recording.schedule, json);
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
  fields.Format("schedule", kNewestSchedule);
  int version = 1;
  fields.Get("version", version, 1, kNewestSchedule);
  recording.conditions.policy_only = version < 3;
  fields.Get("memory", recording.conditions.memory, MemoryModelNames());
  fields.Get("races", recording.conditions.races);
  fields.Get("suppressions", recording.conditions.suppressions);
  for (const Json* prelude : fields.List("preludes"))
    fields.Check("preludes",
                 ReadPrelude(*prelude, recording.preludes.emplace_back()));
  fields.Require({"kind", "program", "choices", "steps"});
  fields.Get("kind", recording.kind, FailureKindNames());
  fields.Get("summary", recording.summary);
  fields.Get("claim", recording.claim);
  fields.Get("invariants", recording.conditions.invariants, InvariantsNames());
  fields.Get("maintenance", recording.conditions.maintenance,
             MaintenanceNames());
  fields.Get("pinned", recording.pinned);
  for (const Json* edit : fields.List("strengthen"))
    fields.Take("strengthen", EditFromJson(*edit),
                recording.strengthen.emplace_back());
  fields.Get("advice", recording.advice);
  if (const Json* program = fields.Find("program")) {
    fields.Take("program", ProgramFromJson(*program), recording.program);
  }
  for (const Json* turn : fields.List("steps"))
    fields.Check("steps", ReadTurn(*turn, recording));
  ReadChoices(fields, recording.schedule);
  RETURN_IF_ERROR(fields.status());
  return recording;
}

}  // namespace linstress

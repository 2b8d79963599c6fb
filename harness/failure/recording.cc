#include "harness/failure/recording.h"

#include <nlohmann/json.hpp>

#include "checker/util/escape.h"
#include "checker/util/status.h"
#include "harness/failure/failure.h"
#include "harness/failure/legacy/schedule.h"

namespace linstress {
namespace {

constexpr int kNewestSchedule = 6;
constexpr uint64_t kMostStepsInATurn = 1 << 24;

absl::Status ReadTurn(const Json& json, Recording& recording) {
  std::string name;
  std::vector<std::string> sites;
  Fields fields(json);
  fields.Require({"by", "at"});
  fields.Get("by", name);
  fields.Get("at", sites);
  int thread = 0;
  while (thread < kThreadIds && ThreadName(thread) != name) ++thread;
  if (thread == kThreadIds)
    fields.Check(
        "by",
        Invalid(
            "unknown value ", Quoted(name),
            "; expected the likes of thread 0, background, main or spawned 0"));
  for (std::string& site : sites) {
    recording.schedule.Add(Choice::Kind::kThread, thread);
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

// Writes all of a log but its steps.
void WriteChoices(const ChoiceLog& log, Json& json) {
  Json others = Json::array();
  Json stale_reads = Json::array();
  Json spurious_events = Json::array();
  size_t step = 0;
  for (const Choice& choice : log.choices) {
    if (choice.is_step()) {
      ++step;
    } else if (choice.kind == Choice::Kind::kStore) {
      stale_reads.push_back({{"step", step}, {"stores_missed", choice.value}});
    } else if (choice.kind == Choice::Kind::kSpurious) {
      spurious_events.push_back({{"step", step}, {"outcome", choice.value}});
    } else {
      others.push_back(choice.value);
    }
  }
  json["choices"] = std::move(others);
  if (log.setting.reuses_memory) json["reuses_memory"] = true;
  if (log.setting.moves_heap) json["moves_heap"] = true;
  if (log.setting.fills_memory) json["fills_memory"] = true;
  if (log.setting.raced != nullptr)
    json["raced"] = log.setting.raced->offsets();
  if (log.setting.nanoseconds != 0)
    json["nanoseconds"] = log.setting.nanoseconds;
  if (log.setting.weak_memory) json["stale_reads"] = std::move(stale_reads);
  if (!spurious_events.empty())
    json["spurious_events"] = std::move(spurious_events);
  if (log.setting.exact_memory) json["exact_memory"] = true;
  if (log.setting.commuting_steps) json["commuting_steps"] = true;
  if (log.setting.idle_timeouts) json["idle_timeouts"] = true;
}

// Sets the value of a choice that is tied to one step.
absl::Status ReadTiedChoice(const Json& json, const std::string& name, int most,
                            std::vector<int>& values) {
  int step = 0;
  int value = 0;
  Fields fields(json);
  fields.Require({"step", name});
  fields.Get("step", step, 1, static_cast<int>(values.size()));
  fields.Get(name, value, 1, most);
  RETURN_IF_ERROR(fields.status());
  values[step - 1] = value;
  return absl::OkStatus();
}

// The log has its steps, and nothing else yet.
void ReadChoices(Fields& fields, ChoiceLog& log) {
  const std::vector<Choice> steps = std::exchange(log.choices, {});
  for (const uint64_t choice : ReadNumbers(fields, "choices"))
    log.Add(Choice::Kind::kMove, choice);
  fields.Get("reuses_memory", log.setting.reuses_memory);
  fields.Get("moves_heap", log.setting.moves_heap);
  fields.Get("fills_memory", log.setting.fills_memory);
  log.setting.raced = RacedSites::Of(ReadNumbers(fields, "raced"));
  int nanoseconds = 0;
  fields.Get("nanoseconds", nanoseconds, 0, 999'999'999);
  log.setting.nanoseconds = nanoseconds;
  log.setting.weak_memory = fields.Find("stale_reads") != nullptr;
  std::vector<int> ages(steps.size());
  for (const Json* read : fields.List("stale_reads"))
    fields.Check("stale_reads", ReadTiedChoice(*read, "stores_missed",
                                               kOldestStaleRead, ages));
  fields.Get("exact_memory", log.setting.exact_memory);
  fields.Get("commuting_steps", log.setting.commuting_steps);
  fields.Get("idle_timeouts", log.setting.idle_timeouts);
  std::vector<int> outcomes(steps.size());
  for (const Json* event : fields.List("spurious_events"))
    fields.Check("spurious_events",
                 ReadTiedChoice(*event, "outcome", UINT8_MAX, outcomes));
  for (size_t i = 0; i < steps.size(); ++i) {
    log.choices.push_back(steps[i]);
    if (ages[i] != 0) log.Add(Choice::Kind::kStore, ages[i]);
    if (outcomes[i] != 0) log.Add(Choice::Kind::kSpurious, outcomes[i]);
  }
}

// There may be thousands, so "turns" is only each thread's number, and then its
// count of steps.
Json ToJson(const Prelude& prelude) {
  Json json = {{"program", ToJson(prelude.program)},
               {"schedules", Json::array()}};
  for (const ChoiceLog& schedule : prelude.schedules) {
    std::vector<uint64_t> turns;
    for (const uint64_t thread : schedule.Steps()) {
      if (turns.empty() || turns[turns.size() - 2] != thread)
        turns.insert(turns.end(), {thread, 0});
      ++turns.back();
    }
    Json one = {{"turns", turns}};
    WriteChoices(schedule, one);
    json["schedules"].push_back(std::move(one));
  }
  return json;
}

absl::Status ReadEarlierSchedule(const Json& json, ChoiceLog& schedule) {
  Fields fields(json);
  fields.Require({"turns"});
  const std::vector<uint64_t> turns = ReadNumbers(fields, "turns");
  for (size_t i = 0; i < turns.size(); i += 2) {
    if (i + 1 == turns.size() || turns[i] >= kThreadIds ||
        turns[i + 1] > kMostStepsInATurn)
      return Invalid(
          "\"turns\" must be pairs of a thread and its count of steps");
    schedule.choices.insert(schedule.choices.end(), turns[i + 1],
                            {.kind = Choice::Kind::kThread,
                             .value = static_cast<uint32_t>(turns[i])});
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
  return {"pct", "random", "exhaustive", "pos", "mixed", "surw"};
}

std::vector<std::string> MemoryModelNames() { return {"weak", "sc"}; }

std::vector<std::string> VolatileNames() { return {"plain", "atomic"}; }
std::vector<std::string> TimeoutsNames() { return {"short", "any", "idle"}; }
std::vector<std::string> LeaksNames() { return {"warn", "on", "off"}; }

void WriteSemantics(const Semantics& semantics, Json& json) {
  json["volatile"] = VolatileNames()[static_cast<size_t>(semantics.volatiles)];
  json["spurious"] = semantics.spurious;
  json["timeouts"] = TimeoutsNames()[static_cast<size_t>(semantics.timeouts)];
  json["leaks"] = LeaksNames()[static_cast<size_t>(semantics.leaks)];
}

MemoryModel Recording::NeededMemory() const {
  const auto has_stale_read = [](const ChoiceLog& one) {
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

bool Recording::FillsMemory() const {
  bool fills = schedule.setting.fills_memory;
  for (const Prelude& prelude : preludes) {
    for (const ChoiceLog& log : prelude.schedules)
      fills |= log.setting.fills_memory;
  }
  return fills;
}

Json ToJson(const Recording& recording) {
  const Conditions& conditions = recording.conditions;
  Json json = Versioned("schedule", kNewestSchedule);
  if (conditions.maintenance != Scenario::Maintenance::kChaos)
    json["maintenance"] =
        MaintenanceNames()[static_cast<size_t>(conditions.maintenance)];
  json["kind"] = Name(recording.kind);
  json["summary"] = recording.summary;
  if (!recording.claim.empty()) json["claim"] = recording.claim;
  json["invariants"] =
      InvariantsNames()[static_cast<size_t>(conditions.invariants)];
  json["pinned"] = recording.pinned;
  json["memory"] = Name(conditions.memory);
  json["races"] = conditions.races;
  json["suppressions"] = conditions.suppressions;
  WriteSemantics(conditions.semantics, json);
  json["hang_timeout"] = absl::FormatDuration(
      absl::Nanoseconds(conditions.semantics.hang_timeout));
  if (conditions.semantics.total_store_order) json["total_store_order"] = true;
  if (!conditions.extended) json["extended"] = false;
  if (conditions.policy_only) json["policy_only"] = true;
  if (!conditions.warms_up) json["warms_up"] = false;
  if (conditions.whole_life) json["whole_life"] = true;
  if (!conditions.checks_lock_free) json["checks_lock_free"] = false;
  if (recording.tears_down) json["tears_down"] = true;
  for (const Edit& edit : recording.strengthen)
    json["strengthen"].push_back(ToJson(edit));
  if (!recording.advice.empty()) json["advice"] = recording.advice;
  for (const Prelude& prelude : recording.preludes)
    json["preludes"].push_back(ToJson(prelude));
  json["program"] = ToJson(recording.program);
  WriteChoices(recording.schedule, json);
  Json& turns = json["steps"] = Json::array();
  const std::vector<int> steps = recording.schedule.Steps();
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i == 0 || steps[i] != steps[i - 1]) {
      turns.push_back({{"by", ThreadName(steps[i])}});
    }
    turns.back()["at"].push_back(recording.sites[i]);
  }
  return json;
}

absl::StatusOr<Recording> RecordingFromJson(const Json& stored) {
  const Json json = UpgradeSchedule(stored);
  Recording recording;
  Fields fields(json);
  fields.Require({"format", "version"});
  fields.Format("schedule", kNewestSchedule);
  fields.Get("policy_only", recording.conditions.policy_only);
  fields.Get("extended", recording.conditions.extended);
  Semantics& semantics = recording.conditions.semantics;
  fields.Get("volatile", semantics.volatiles, VolatileNames());
  fields.Get("spurious", semantics.spurious);
  fields.Get("timeouts", semantics.timeouts, TimeoutsNames());
  fields.Get("leaks", semantics.leaks, LeaksNames());
  fields.Get("total_store_order", semantics.total_store_order);
  absl::Duration hang_timeout = absl::Nanoseconds(semantics.hang_timeout);
  fields.Get("hang_timeout", hang_timeout);
  semantics.hang_timeout = absl::ToInt64Nanoseconds(hang_timeout);
  fields.Get("warms_up", recording.conditions.warms_up);
  fields.Get("whole_life", recording.conditions.whole_life);
  fields.Get("checks_lock_free", recording.conditions.checks_lock_free);
  fields.Get("tears_down", recording.tears_down);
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

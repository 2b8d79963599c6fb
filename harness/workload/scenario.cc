#include "harness/workload/scenario.h"

#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "checker/util/status.h"
#include "checker/util/suggest.h"
#include "harness/workload/built_in.h"

namespace linstress {
namespace {

using Dimension = Scenario::Dimension;

std::vector<std::string> DimensionNames() {
  return {"threads", "keys", "prefill", "round_operations", "elements", "mix"};
}

absl::StatusOr<std::set<Dimension>> DimensionsNamed(
    const std::vector<std::string>& names) {
  const std::vector<std::string> known = DimensionNames();
  std::set<Dimension> dimensions;
  for (const std::string& name : names) {
    const auto found =
        std::find(known.begin(), known.end(),
                  CanonicalField(absl::StripAsciiWhitespace(name)));
    if (found == known.end()) return Unknown("field", name, known);
    dimensions.insert(static_cast<Dimension>(found - known.begin()));
  }
  return dimensions;
}

std::vector<std::string> DistributionNames() {
  return {"uniform", "zipf", "hot-spot", "ascending"};
}

absl::StatusOr<std::map<std::string, double>> MixFromJson(const Json& json) {
  Fields fields(json);
  RETURN_IF_ERROR(fields.status());
  std::map<std::string, double> mix;
  double total = 0;
  for (const auto& field : json.items()) {
    double& weight =
        mix[absl::AsciiStrToLower(absl::StripAsciiWhitespace(field.key()))];
    fields.Get(field.key(), weight, 0, 1e9);
    total += weight;
  }
  RETURN_IF_ERROR(fields.status());
  if (total == 0) return Invalid("some operation needs a weight above 0");
  return mix;
}

absl::StatusOr<ExploreShape> ShapeFromJson(const Json& json) {
  ExploreShape shape;
  Fields fields(json);
  fields.Get("keys", shape.keys, 1, kMaxExploreKeys);
  fields.Get("threads", shape.threads, 1, kMaxExploreThreads);
  fields.Get("operations", shape.operations, 1, kMaxProgramOperations);
  fields.Get("sys_operations", shape.background_steps, 0,
             kMaxProgramOperations);
  fields.Get("preemptions", shape.preemptions, 0, kMaxPreemptionBound);
  fields.Get("stale_reads", shape.stale_reads, 0, kMaxStaleReadBound);
  fields.Get("depth", shape.depth, 1, 16);
  if (const Json* program = fields.Find("program")) {
    fields.Take("program", ProgramFromJson(*program), shape.program.emplace());
  }
  RETURN_IF_ERROR(fields.Finish());
  return shape;
}

template <typename T>
void SetIfPresent(Json& json, const char* name, const std::optional<T>& value) {
  if (value) json[name] = *value;
}

Json ToJson(const ExploreShape& shape) {
  Json json = {{"preemptions", shape.preemptions}, {"depth", shape.depth}};
  SetIfPresent(json, "keys", shape.keys);
  SetIfPresent(json, "threads", shape.threads);
  SetIfPresent(json, "operations", shape.operations);
  SetIfPresent(json, "sys_operations", shape.background_steps);
  if (shape.stale_reads != ExploreShape::kUsualStaleReads)
    json["stale_reads"] = shape.stale_reads;
  if (shape.program) json["program"] = ToJson(*shape.program);
  return json;
}

absl::StatusOr<Profile> YieldFromJson(const Json* json,
                                      const std::filesystem::path& folder) {
  if (json == nullptr) return LoadProfile(kUsualProfile);
  if (*json == false) return Profile();
  return json->is_string() ? LoadProfile(json->get<std::string>(), folder)
                           : ProfileFromJson(*json);
}

}  // namespace

std::vector<std::string> MaintenanceNames() { return {"chaos", "balance"}; }

absl::StatusOr<Scenario> LoadScenario(const std::string& name,
                                      const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / name;
  ASSIGN_OR_RETURN(const Json json, LoadJson("scenario", name, folder));
  ASSIGN_OR_RETURN(
      Scenario scenario,
      At(path.string(), ScenarioFromJson(json, path.parent_path())));
  if (scenario.name.empty()) scenario.name = path.stem();
  return scenario;
}

absl::StatusOr<Scenario> ScenarioFromJson(const Json& json,
                                          const std::filesystem::path& folder) {
  Scenario scenario;
  Fields fields(json);
  fields.Format("scenario", /*newest=*/3);
  fields.Get("name", scenario.name);
  fields.Get("description", scenario.description);
  fields.Get("target", scenario.target);
  fields.Get("seed", scenario.seed);
  fields.Get("duration", scenario.duration);
  fields.Get("threads", scenario.threads, 1, kMaxThreads);
  fields.Get("keys", scenario.keys, 1, kMaxKeys);
  fields.Get("distribution", scenario.distribution, DistributionNames());
  fields.Get("zipf_exponent", scenario.zipf_exponent, 0, 10);
  fields.Get("hot_keys", scenario.hot_keys, 1, kMaxKeys);
  fields.Get("hot_share", scenario.hot_share, 0, 1);
  if (const Json* mix = fields.Find("mix"))
    fields.Take("mix", MixFromJson(*mix), scenario.mix);
  fields.Get("prefill", scenario.prefill, 0, 1);
  fields.Get("round_operations", scenario.round_operations, 1,
             kMaxRoundOperations);
  fields.Get("elements", scenario.elements, 1, kMaxKeys);
  std::vector<std::string> vary;
  fields.Get("vary", vary);
  fields.Take("vary", DimensionsNamed(vary), scenario.vary);
  fields.Get("maintenance", scenario.maintenance, MaintenanceNames());
  fields.Take("yield", YieldFromJson(fields.Find("yield"), folder),
              scenario.yield);
  fields.Get("hang_timeout", scenario.hang_timeout);
  if (const Json* shape = fields.Find("explore")) {
    fields.Take("explore", ShapeFromJson(*shape), scenario.explore);
  }
  RETURN_IF_ERROR(fields.Finish());
  return scenario;
}

Json ToJson(const Scenario& scenario) {
  const bool needs_version_2 =
      scenario.elements || !scenario.vary.empty() ||
      scenario.explore.stale_reads != ExploreShape::kUsualStaleReads;
  const std::optional<ProgramText>& given = scenario.explore.program;
  const bool needs_version_3 = given && given->setup_thread;
  Json json = Versioned("scenario", needs_version_3   ? 3
                                    : needs_version_2 ? 2
                                                      : 1);
  json["name"] = scenario.name;
  json["description"] = scenario.description;
  json["threads"] = scenario.threads;
  json["keys"] = scenario.keys;
  json["distribution"] =
      DistributionNames()[static_cast<size_t>(scenario.distribution)];
  json["zipf_exponent"] = scenario.zipf_exponent;
  json["hot_keys"] = scenario.hot_keys;
  json["hot_share"] = scenario.hot_share;
  if (!scenario.mix.empty()) json["mix"] = scenario.mix;
  json["prefill"] = scenario.prefill;
  SetIfPresent(json, "round_operations", scenario.round_operations);
  SetIfPresent(json, "elements", scenario.elements);
  for (const Dimension dimension : scenario.vary)
    json["vary"].push_back(DimensionNames()[static_cast<size_t>(dimension)]);
  json["maintenance"] =
      MaintenanceNames()[static_cast<size_t>(scenario.maintenance)];
  json["yield"] = ToJson(scenario.yield);
  json["hang_timeout"] = absl::FormatDuration(scenario.hang_timeout);
  json["explore"] = ToJson(scenario.explore);
  return json;
}

std::string UsualScenario(const Target& target) {
  // A test has no sizes to vary.
  return target.subject.empty() && target.test == nullptr ? kMixedScenario
                                                          : "default";
}

absl::Status Override(Scenario& scenario, const Overrides& overrides) {
  const auto fix = [&](Dimension dimension, auto& field, const auto& given,
                       int least, int most) {
    if (!given) return absl::OkStatus();
    if (!(*given >= least && *given <= most)) {
      return Invalid(DimensionNames()[static_cast<size_t>(dimension)],
                     " must be from ", least, " to ", most);
    }
    field = *given;
    scenario.vary.erase(dimension);
    scenario.stored_plan = nullptr;
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(fix(Dimension::kThreads, scenario.threads, overrides.threads,
                      1, kMaxThreads));
  RETURN_IF_ERROR(
      fix(Dimension::kKeys, scenario.keys, overrides.keys, 1, kMaxKeys));
  RETURN_IF_ERROR(
      fix(Dimension::kPrefill, scenario.prefill, overrides.prefill, 0, 1));
  RETURN_IF_ERROR(fix(Dimension::kRoundOperations, scenario.round_operations,
                      overrides.round_operations, 1, kMaxRoundOperations));
  if (!overrides.yield.empty()) {
    ASSIGN_OR_RETURN(scenario.yield, LoadProfile(overrides.yield));
  }
  return absl::OkStatus();
}

absl::StatusOr<ProgramText> ProgramFromJson(const Json& json) {
  ProgramText program;
  Fields fields(json);
  fields.Require({"threads"});
  fields.Get("tree", program.tree);
  fields.Get("setup", program.setup);
  for (const Json* thread : fields.List("threads")) {
    const Json wrapped = {{"threads", *thread}};
    Fields operations(wrapped);
    operations.Get("threads", program.threads.emplace_back());
    RETURN_IF_ERROR(operations.status());
  }
  if (program.threads.size() > kMaxExploreThreads) {
    fields.Check("threads", Invalid("must list at most ", kMaxExploreThreads));
  }
  fields.Get("sys_operations", program.background_steps, 0,
             kMaxProgramOperations);
  fields.Get("setup_thread", program.setup_thread, 0, kMaxExploreThreads - 1);
  if (program.setup_thread >= std::ssize(program.threads))
    fields.Check("setup_thread", Invalid("must be one of the \"threads\""));
  RETURN_IF_ERROR(fields.Finish());
  return program;
}

Json ToJson(const ProgramText& program) {
  Json json = Json::object();
  if (!program.tree.empty()) json["tree"] = program.tree;
  json["setup"] = program.setup;
  SetIfPresent(json, "setup_thread", program.setup_thread);
  json["threads"] = program.threads;
  json["sys_operations"] = program.background_steps;
  return json;
}

}  // namespace linstress

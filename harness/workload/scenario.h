// A scenario: what load a target is put under. docs/stress.md has its format.

#ifndef LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_
#define LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "harness/workload/profile.h"

namespace linstress {

inline constexpr int kMaxThreads = 1024;
inline constexpr int kMaxKeys = 100'000'000;
inline constexpr int kMaxExploreThreads = 8;
inline constexpr int kMaxExploreKeys = 16;
inline constexpr int kMaxProgramOperations = 16;
inline constexpr int kMaxPreemptionBound = 1000;

// A small program as text: operations such as "insert(1)".
struct ProgramText {
  // "(. 1d (. 2 .))", built before `setup` runs.
  std::string tree;
  std::vector<std::string> setup;
  std::vector<std::vector<std::string>> threads;
  int sys_operations = 0;
};

// The programs that `explore` tries. What is unset depends on the strategy.
struct ExploreShape {
  std::optional<int> keys;
  std::optional<int> threads;
  std::optional<int> operations;
  std::optional<int> sys_operations;
  int preemptions = 2;
  int depth = 3;
  std::optional<ProgramText> program;
};

struct Scenario {
  enum class Distribution : uint8_t { kUniform, kZipf, kHotSpot, kAscending };
  enum class Maintenance : uint8_t { kChaos, kBalance };

  std::string name;
  std::string description;
  // What a flag overrides, and a command otherwise chooses.
  std::string target;
  std::optional<uint64_t> seed;
  std::optional<absl::Duration> duration;

  int threads = 4;
  int keys = 8;
  Distribution distribution = Distribution::kUniform;
  double zipf_exponent = 1;
  int hot_keys = 2;
  double hot_share = 0.9;
  // Weights by operation name. Empty is an equal share for each.
  std::map<std::string, double> mix;
  double prefill = 0.5;
  // For each thread. Unset, it depends on the model.
  std::optional<int> round_operations;
  Maintenance maintenance = Maintenance::kChaos;
  Profile yield;
  absl::Duration hang_timeout = absl::Seconds(5);
  ExploreShape explore;
};

// In the order of the enumerators.
std::vector<std::string> MaintenanceNames();

// A built-in name, or a file relative to `folder`.
absl::StatusOr<Scenario> LoadScenario(const std::string& name,
                                      const std::filesystem::path& folder = {});
// `folder` is where a profile that it names is looked for.
absl::StatusOr<Scenario> ScenarioFromJson(
    const Json& json, const std::filesystem::path& folder = {});
// With its profile in full, so that it stands alone.
Json ToJson(const Scenario& scenario);

// Applies what a caller set in place of the file. `yield` names a profile.
absl::Status Override(Scenario& scenario, std::optional<int> threads,
                      std::optional<int> keys, const std::string& yield);

absl::StatusOr<ProgramText> ProgramFromJson(const Json& json);
Json ToJson(const ProgramText& program);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_

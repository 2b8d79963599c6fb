// A scenario: what load a target is put under. docs/stress.md has its format.

#ifndef LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_
#define LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "harness/workload/profile.h"
#include "harness/workload/round_plan.h"
#include "linstress/target.h"

namespace linstress {

inline constexpr const char* kMixedScenario = "mixed";
inline constexpr int kMaxThreads = 1024;
inline constexpr int kMaxKeys = 100'000'000;
inline constexpr int kMaxRoundOperations = 10'000'000;
inline constexpr int kMaxExploreThreads = 8;
inline constexpr int kMaxExploreKeys = 16;
inline constexpr int kMaxProgramOperations = 16;
inline constexpr int kMaxPreemptionBound = 1000;
inline constexpr int kMaxStaleReadBound = 1000;

// A small program as text: operations such as "insert(1)".
struct ProgramText {
  // "(. 1d (. 2 .))", built before `setup` runs.
  std::string tree;
  std::vector<std::string> setup;
  std::vector<std::vector<std::string>> threads;
  int background_steps = 0;
  // This worker runs the set-up, in place of the main thread.
  std::optional<int> setup_thread = {};
};

// The programs that `explore` tries. What is unset depends on the strategy.
struct ExploreShape {
  static constexpr int kUsualStaleReads = 1;

  std::optional<int> keys;
  std::optional<int> threads;
  std::optional<int> operations;
  std::optional<int> background_steps;
  int preemptions = 2;
  int depth = 3;
  std::optional<ProgramText> program;
  int stale_reads = kUsualStaleReads;
};

struct Scenario {
  enum class Distribution : uint8_t { kUniform, kZipf, kHotSpot, kAscending };
  enum class Maintenance : uint8_t { kChaos, kBalance };
  enum class Dimension : uint8_t {
    kThreads,
    kKeys,
    kPrefill,
    kRoundOperations,
    kElements,
    kMix
  };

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
  // For a model without keys: the size that its prefill is a share of, and that
  // a container swells to. Unset, there is no prefill, and it stays short.
  std::optional<int> elements;
  // These are chosen afresh for each round, up to the figures above.
  std::set<Dimension> vary;
  Maintenance maintenance = Maintenance::kChaos;
  Profile yield;
  absl::Duration hang_timeout = absl::Seconds(5);
  ExploreShape explore;
  // If this is set, every round calls these operations and draws none. It comes
  // from a bundle, and is no part of a scenario's file.
  StoredPlan stored_plan;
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

// The name of the one that `run` gives a target when none is named.
std::string UsualScenario(const Target& target);

// What a caller set in place of the file. Each then holds for every round, and
// a new size takes the place of a stored plan.
struct Overrides {
  std::optional<int> threads = {};
  std::optional<int> keys = {};
  // A profile.
  std::string yield = {};
  std::optional<double> prefill = {};
  std::optional<int> round_operations = {};
};
absl::Status Override(Scenario& scenario, const Overrides& overrides);

absl::StatusOr<ProgramText> ProgramFromJson(const Json& json);
Json ToJson(const ProgramText& program);

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_WORKLOAD_SCENARIO_H_

#include "harness/failure/legacy/campaigns.h"

#include <array>
#include <string>
#include <utility>

#include "harness/target/registry.h"

namespace linstress::legacy {
namespace {

// Descriptions are in the digest, so those of the built-in scenarios and
// profiles count as they were first worded.
std::string AsFirstWorded(const std::string& description) {
  static constexpr auto kReworded = std::to_array<
      std::pair<const char*, const char*>>({
      {"a few keys under constant change",
       "a small tree under constant rotation and removal"},
      {"deletes empty the structure, and workers pause before each lock",
       "deletes empty the tree, and workers pause before each lock"},
      {"90% reads of a large structure, with skewed keys",
       "90% reads of a large balanced tree, with skewed keys"},
      {"ascending inserts, so that all the workers meet at one end",
       "ascending inserts keep the balancer rotating where the workers are"},
      {"for the built-in targets: pause between finding a node and locking it",
       "for the CF tree: pause between finding a node and locking it"},
      {"for the built-in targets when large: tuned for coverage, on one core",
       "for large CF trees: tuned for coverage of the correct tree, on one "
       "core"},
      {"for the built-in targets when large: tuned on half of the faults, on "
       "one core",
       "for large CF trees: tuned on half of the faults, on one core"},
  });
  for (const auto& [now, first] : kReworded) {
    if (description == now) return first;
  }
  return description;
}

}  // namespace

Scenario ScenarioForDigest(Scenario scenario) {
  // A job that names no scenario, and a scenario that names no profile, count
  // as having the ones called "default".
  if (scenario.name == kMixedScenario && !scenario.vary.empty()) {
    const Profile yield = scenario.yield;
    scenario = LoadScenario("default").value();
    scenario.yield = yield;
  }
  if (scenario.yield.name == kUsualProfile)
    scenario.yield = LoadProfile("default").value();
  scenario.description = AsFirstWorded(scenario.description);
  scenario.yield.description = AsFirstWorded(scenario.yield.description);
  return scenario;
}

std::vector<const Target*> CanariesForDigest() {
  std::vector<const Target*> canaries;
  for (const Target& target : AllTargets()) {
    if (target.canary &&
        (canaries.empty() || canaries[0]->subject == target.subject))
      canaries.push_back(&target);
  }
  return canaries;
}

const char* EarlierBuiltInPlan() {
  return R"({"version": 3, "slice": "2s", "every_subject": true, "jobs": [
    {"name": "small", "share": 4,
     "scenarios": ["default", "hot-keys", "backtracking", "many-threads"]},
    {"name": "pauses", "share": 2,
     "profiles": ["off", "uniform:0.02:spin:2", "uniform:0.01:sleep:20"]},
    {"name": "large", "share": 2,
     "scenarios": ["rotation-storm", "hard", "read-mostly"],
     "profiles": ["tuned", "light"]},
    {"name": "pct", "share": 2, "command": "explore"},
    {"name": "random", "share": 1, "command": "explore", "strategy": "random"}]})";
}

bool WasInSingleSubjectPlan(const Target& target) {
  return !target.nightly || &target == &AllTargets().front();
}

bool WasCanaryOfSingleSubjectPlan(const Target& canary) {
  return Vouches(canary.name, AllTargets().front().name);
}

}  // namespace linstress::legacy

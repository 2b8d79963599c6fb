// A plan's digest. Journals hold it, and resume only under the same one, so a
// plan has the same digest in every release.

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "harness/campaign/plan.h"
#include "harness/util/random.h"

namespace linstress {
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

std::string DigestText(Scenario scenario) {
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
  return Compact(ToJson(scenario));
}

}  // namespace

std::string Plan::Digest() const {
  uint64_t digest = 0;
  const auto add = [&](const std::string& text,
                       const std::vector<Choice>& choices) {
    std::string all = text;
    for (const Choice& choice : choices)
      absl::StrAppend(&all, choice.target->name, DigestText(choice.scenario));
    for (const char byte : all)
      digest = SubSeed(digest, static_cast<uint8_t>(byte));
  };
  add(absl::FormatDuration(slice), digest_canaries);
  for (const Job& job : jobs) {
    add(Compact({job.name, job.command, job.strategy, job.share, job.vary}),
        job.choices);
  }
  return absl::StrCat(absl::Hex(digest, absl::kZeroPad16));
}

}  // namespace linstress

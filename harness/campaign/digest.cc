// A plan's digest. Journals hold it, and resume only under the same one, so a
// plan has the same digest in every release.

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "harness/campaign/plan.h"
#include "harness/failure/legacy/campaigns.h"
#include "harness/util/random.h"

namespace linstress {

std::string Plan::Digest() const {
  uint64_t digest = 0;
  const auto add = [&](const std::string& text,
                       const std::vector<Choice>& choices) {
    std::string all = text;
    for (const Choice& choice : choices) {
      absl::StrAppend(
          &all, choice.target->name,
          Compact(ToJson(legacy::ScenarioForDigest(choice.scenario))));
    }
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

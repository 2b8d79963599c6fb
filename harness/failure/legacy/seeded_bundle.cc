#include "harness/failure/legacy/seeded_bundle.h"

#include "harness/failure/legacy/draws.h"

namespace linstress::legacy {

absl::Status UpgradeBundle(const Json& manifest, Bundle& bundle) {
  Fields fields(manifest);
  int version = 0;
  fields.Get("version", version, 1, INT32_MAX);
  if (version != 1 || !bundle.from_real_threads()) return fields.status();

  // The first release wrote neither of these two fields.
  const uint64_t round = *bundle.failure.round;
  if (fields.Find("rounds_taken") == nullptr)
    bundle.failure.rounds_taken = round + 1;
  int draws = Draws::kFirst;
  fields.Get("draws", draws, Draws::kFirst, Draws::kSecond);

  bundle.scenario.stored_plan =
      [scenario = bundle.scenario, draws,
       seed = SubSeed(bundle.seed, round)](const Target& target) {
        return Draws(scenario, target, draws).Round(seed);
      };
  return fields.status();
}

}  // namespace linstress::legacy

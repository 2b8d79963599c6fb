// Lets the strategy choose an older store for a load.
//
// Invariant: none is read once something may have synchronized unseen in the
// execution, since that could forbid it. The blind spots then say so.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_WEAK_LOADS_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_WEAK_LOADS_H_

#include <cstdint>
#include <optional>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/detectors/races.h"
#include "harness/engine/memory/stores.h"

namespace linstress {

class WeakLoads {
 public:
  WeakLoads(Dispatcher& dispatcher, Stores& stores, Races& races,
            BlindSpots& blind_spots)
      : dispatcher_(dispatcher),
        stores_(stores),
        races_(races),
        blind_spots_(blind_spots) {}

  void StartExecution() {
    foreign_.clear();
    chances_ = 0;
  }

  // Call it in the step of each atomic access. If that is to read an older
  // store, it has now done so. A compare-and-exchange then fails.
  std::optional<Stores::OlderRead> TryOlder(
      const internal::AtomicRequest& request, Code caller);

  // The loads of this execution that had a choice.
  uint32_t chances() const { return chances_; }

 private:
  void LookAround(const Site& site, Code caller);
  bool MayHaveSynchronizedUnseen();

  Dispatcher& dispatcher_;
  Stores& stores_;
  Races& races_;
  BlindSpots& blind_spots_;
  uint32_t chances_ = 0;
  // For each site of the sync policy in code with no instrumentation, this has
  // the code around it that synchronizes by other means, if there is any.
  absl::flat_hash_map<std::tuple<const char*, int, Code>, std::vector<Code>>
      foreign_code_;
  // This is the first such code of the running execution.
  std::vector<Code> foreign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_WEAK_LOADS_H_

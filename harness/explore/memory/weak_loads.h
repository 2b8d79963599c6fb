// Lets the strategy choose an older store for a load.
//
// Invariant: none is read once something may have synchronized unseen in the
// execution, since that could forbid it. The blind spots then say so.

#ifndef LINSTRESS_HARNESS_EXPLORE_MEMORY_WEAK_LOADS_H_
#define LINSTRESS_HARNESS_EXPLORE_MEMORY_WEAK_LOADS_H_

#include <cstdint>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "harness/explore/memory/races.h"
#include "harness/explore/memory/stores.h"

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
    foreign_.reset();
    chances_ = 0;
  }

  // Call it in the step of each atomic access. If that is to read an older
  // store, it has now done so. A compare-and-exchange then fails.
  std::optional<Stores::OlderRead> TryOlder(
      const internal::AtomicRequest& request);

  // The loads of this execution that had a choice.
  uint32_t chances() const { return chances_; }

 private:
  void LookAround(const Site& site);
  bool MayHaveSynchronizedUnseen();

  Dispatcher& dispatcher_;
  Stores& stores_;
  Races& races_;
  BlindSpots& blind_spots_;
  uint32_t chances_ = 0;
  // For each site of the sync policy in code with no instrumentation: a line
  // near it that synchronizes by other means, or 0. And one of this execution.
  absl::flat_hash_map<std::pair<const char*, int>, int> foreign_lines_;
  std::optional<Site> foreign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_MEMORY_WEAK_LOADS_H_

// Clang has one hook for weak and strong compare-and-exchanges, so none of them
// can be made to fail spuriously. This notes where they are, and the blind
// spots name those that the source has as weak.

#ifndef LINSTRESS_HARNESS_DETECTORS_WEAK_EXCHANGES_H_
#define LINSTRESS_HARNESS_DETECTORS_WEAK_EXCHANGES_H_

#include <utility>

#include "absl/container/flat_hash_set.h"
#include "harness/detectors/blind_spots.h"
#include "harness/engine/execution.h"

namespace linstress {

class WeakExchanges final : public Detector {
 public:
  WeakExchanges(const Execution& execution, BlindSpots& blind_spots)
      : execution_(execution), blind_spots_(blind_spots) {}

  Interests OnStart() override {
    return {.notices = execution_.semantics().spurious && HasClangCode()};
  }
  void OnNotice(const Event& event) override {
    if (event.may_be_weak && noted_.insert({event.code, event.stack}).second)
      blind_spots_.NoteExchange(
          execution_.stacks().Unwind(event.code, event.stack));
  }

 private:
  const Execution& execution_;
  BlindSpots& blind_spots_;
  absl::flat_hash_set<std::pair<Code, uint32_t>> noted_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_WEAK_EXCHANGES_H_

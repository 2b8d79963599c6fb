// Watches code that has the sync policy and no instrumentation, for any that
// synchronizes by other means. That is no step, and the blind spots say so.
//
// Invariant: no load reads an older store once such code may have run in the
// execution, because it could forbid the read.

#ifndef LINSTRESS_HARNESS_DETECTORS_FOREIGN_SYNCHRONIZATION_H_
#define LINSTRESS_HARNESS_DETECTORS_FOREIGN_SYNCHRONIZATION_H_

#include <cstdint>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/detectors/blind_spots.h"
#include "harness/engine/execution.h"

namespace linstress {

class ForeignSynchronization final : public Detector {
 public:
  ForeignSynchronization(const Execution& execution, BlindSpots& blind_spots)
      : execution_(execution), blind_spots_(blind_spots) {}

  Interests OnStart() override;
  void OnEvent(const Event& event) override;
  bool AllowsStaleRead(const Event& event) override;

 private:
  const Execution& execution_;
  BlindSpots& blind_spots_;
  uint64_t executions_ = 0;
  // For each site of the sync policy and each kind of call, this has the code
  // around it that synchronizes by other means, if there is any.
  absl::flat_hash_map<std::tuple<const char*, int, Code, int>,
                      std::vector<Code>>
      around_site_;
  // This is the first such code of the running execution.
  std::vector<Code> foreign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_FOREIGN_SYNCHRONIZATION_H_

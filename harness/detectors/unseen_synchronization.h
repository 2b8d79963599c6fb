// Watches for code that may have synchronized threads without making an event.
//
// Invariant: no load reads an older store once that may have happened in the
// execution, because it could forbid the read. The blind spots then say so.

#ifndef LINSTRESS_HARNESS_DETECTORS_UNSEEN_SYNCHRONIZATION_H_
#define LINSTRESS_HARNESS_DETECTORS_UNSEEN_SYNCHRONIZATION_H_

#include <optional>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/detectors/blind_spots.h"
#include "harness/detectors/unseen_code.h"
#include "harness/engine/execution.h"

namespace linstress {

class UnseenSynchronization final : public Detector {
 public:
  UnseenSynchronization(const Execution& execution, BlindSpots& blind_spots)
      : execution_(execution),
        blind_spots_(blind_spots),
        code_(execution.stacks()) {}

  Interests OnStart() override;
  void OnEvent(const Event& event) override;
  bool AllowsStaleRead(const Event& event) override;

  // Returns what may have synchronized unseen so far. It looks in all that was
  // called since there were two threads, in the running thread's stack, and in
  // `other_stack`.
  std::optional<UnseenCode::Suspect> Find(
      uint32_t other_stack = CallStacks::kOtherRoot);

 private:
  const Execution& execution_;
  BlindSpots& blind_spots_;
  UnseenCode code_;
  // This many of the calls that the execution has listed hide nothing.
  size_t cleared_ = 0;
  std::optional<UnseenCode::Suspect> suspect_;
  // For each site of the sync policy in code with no instrumentation, and each
  // kind of call, this has the code around it that synchronizes by other means,
  // if there is any.
  absl::flat_hash_map<std::tuple<const char*, int, Code, int>,
                      std::vector<Code>>
      around_site_;
  // This is the first such code of the running execution.
  std::vector<Code> foreign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_UNSEEN_SYNCHRONIZATION_H_

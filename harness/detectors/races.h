// Finds data races in instrumented code, and reports those that are certain and
// not suppressed. If something may have synchronized unseen, the rest of the
// execution is not judged, and the blind spots say so.
//
// Two accesses that only a suppressed race orders are a blind spot too.

#ifndef LINSTRESS_HARNESS_DETECTORS_RACES_H_
#define LINSTRESS_HARNESS_DETECTORS_RACES_H_

#include <array>
#include <vector>

#include "harness/detectors/accepted_order.h"
#include "harness/detectors/shadow.h"
#include "harness/detectors/suppressions.h"
#include "harness/detectors/unseen_synchronization.h"
#include "harness/engine/execution.h"
#include "harness/runtime/host.h"

namespace linstress {

class Races final : public Detector {
 public:
  // Unless it `reports`, every race counts as suppressed.
  Races(Execution& execution, UnseenSynchronization& unseen,
        BlindSpots& blind_spots, bool reports, Suppressions suppressions);

  Interests OnStart() override;
  void OnPlainAccess(const Event& event) override;
  void OnEvent(const Event& event) override;
  void OnNotice(const Event& event) override;

  // Returns whether a race would be reported at this point.
  bool reporting() const { return reports_ && judging_; }

 private:
  Shadow::Access AccessOf(const Event& event, Timestamp time, bool writes,
                          bool atomic) const {
    return {event.code,
            event.stack,
            execution_.explaining()
                ? static_cast<uint32_t>(execution_.scheduler().steps_made())
                : 0,
            time,
            event.thread,
            writes,
            atomic};
  }
  void Note(const Event& event, Timestamp time, bool writes, bool atomic);
  void NoteFree(const Event& event);
  void Judge(const Shadow::Access& then, const Shadow::Access& now,
             const void* address);
  void Accept(const Shadow::Access& then, const Shadow::Access& now,
              const void* address);
  bool IsSuppressed(const Shadow::Access& then, const Shadow::Access& now,
                    const void* address) const;
  void Report(const Shadow::Access& then, const Shadow::Access& now,
              const void* address);

  Execution& execution_;
  Views& views_;
  UnseenSynchronization& unseen_;
  BlindSpots& blind_spots_;
  const bool reports_;
  const Suppressions suppressions_;
  bool judging_ = false;
  Shadow shadow_;
  AcceptedOrder accepted_;
  // Annotations have told it to ignore a thread while its count is above 0.
  std::array<int16_t, kThreadIds> ignoring_{};
  std::vector<MemoryRange> benign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_RACES_H_

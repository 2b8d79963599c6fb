// Finds data races in instrumented code, and reports those that are certain and
// not suppressed. Two accesses that only opaque code may order are a blind
// spot, and so are two that only a suppressed race orders.
//
// With --volatile atomic, so are some racing reads; see HasWordRead.
//
// The accesses of a race that is not reported become steps.

#ifndef LINSTRESS_HARNESS_DETECTORS_RACES_H_
#define LINSTRESS_HARNESS_DETECTORS_RACES_H_

#include <array>
#include <vector>

#include "harness/detectors/accepted_order.h"
#include "harness/detectors/opaque_calls.h"
#include "harness/detectors/shadow.h"
#include "harness/detectors/speculative_reads.h"
#include "harness/detectors/suppressions.h"
#include "harness/engine/execution.h"
#include "harness/runtime/host.h"

namespace linstress {

class Races final : public Detector {
 public:
  // Unless it `reports`, every race counts as suppressed.
  Races(Execution& execution, const OpaqueCalls& opaque,
        BlindSpots& blind_spots, bool reports, Suppressions suppressions);

  Interests OnStart() override;
  void OnPlainAccess(const Event& event) override;
  void OnEvent(const Event& event) override;
  void OnNotice(const Event& event) override;
  void OnEnd() override;

  void StopReporting() { reports_ = false; }

 private:
  Shadow::Access AccessOf(const Event& event, Timestamp time, bool writes,
                          bool atomic) const {
    return {
        event.code,
        event.stack,
        execution_.explaining()
            ? static_cast<uint32_t>(execution_.scheduler().steps_made())
            : 0,
        time,
        event.thread,
        writes,
        atomic,
        event.is_volatile,
        event.native,
        reinterpret_cast<uintptr_t>(event.object) % kWordBytes + event.size <=
            kWordBytes};
  }
  void Note(const Event& event, Timestamp time, bool writes, bool atomic);
  void LookCloser(const Event& event);
  void NoteFree(const Event& event);
  void NoteLock(const Event& event);
  void Judge(const Shadow::Access& then, const Shadow::Access& now,
             const void* address);
  bool HasWordRead(const SpeculativeReads::Race& race) const;
  bool Tolerates(const SpeculativeReads::Race& race);
  void SettleReads(const Event& event);
  void Accept(const Shadow::Access& then, const Shadow::Access& now,
              const void* address);
  bool IsSuppressed(const Shadow::Access& then, const Shadow::Access& now,
                    const void* address) const;
  void Report(const Shadow::Access& then, const Shadow::Access& now,
              const void* address);

  Execution& execution_;
  Views& views_;
  const OpaqueCalls& opaque_;
  BlindSpots& blind_spots_;
  bool reports_;
  const Suppressions suppressions_;
  bool looks_closer_ = false;
  Shadow shadow_;
  AcceptedOrder accepted_;
  SpeculativeReads speculative_;
  // Annotations have told it to ignore a thread while its count is above 0.
  std::array<int16_t, kThreadIds> ignoring_{};
  std::vector<MemoryRange> benign_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_RACES_H_

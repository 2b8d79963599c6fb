// Follows the calls of code that has no instrumentation. Its locked
// instructions are events, but its plain loads and stores are not, and on
// x86-64 those acquire and release. So whenever a thread is in such code, it
// may acquire all that any thread has released, and may release all that it
// knows to any later atomic load.
//
// Invariant: no load misses a store that this could have made it see.

#ifndef LINSTRESS_HARNESS_DETECTORS_OPAQUE_CALLS_H_
#define LINSTRESS_HARNESS_DETECTORS_OPAQUE_CALLS_H_

#include <bitset>
#include <vector>

#include "harness/detectors/blind_spots.h"
#include "harness/engine/execution.h"

namespace linstress {

class OpaqueCalls final : public Detector {
 public:
  OpaqueCalls(Execution& execution, BlindSpots& blind_spots)
      : execution_(execution), blind_spots_(blind_spots) {}

  Interests OnStart() override;
  void OnEvent(const Event& event) override;
  void OnNotice(const Event& event) override;
  bool AllowsStaleRead(const Event& /*event*/) override { return !blind_; }

  // Returns whether opaque code may have put `time` before what the running
  // thread does now.
  bool MayOrder(Timestamp time) const;
  // Returns whether the running thread may have been in opaque code.
  bool MayHaveRun() const { return blind_ || has_run_[execution_.thread()]; }

 private:
  // From this time of its own, a thread may have known this much.
  struct Gain {
    int32_t from;
    VectorClock clock;
  };

  void WatchEvents();
  void NoteStart(const Event& event);
  void NoteCall(Callee callee, Code function, const Event& event);
  void RunOpaque(int thread);
  void MayAcquire(int thread, const VectorClock& clock);

  Execution& execution_;
  BlindSpots& blind_spots_;
  // The code has no hooks at its calls, so any thread may be anywhere.
  bool blind_ = false;
  // An earlier execution may have left a thread in opaque code.
  bool ever_run_ = false;
  std::bitset<kThreadIds> has_run_;
  // Opaque code may have released this.
  VectorClock released_;
  // It is indexed by lane, and each lane's gains only grow.
  std::vector<std::vector<Gain>> gains_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_OPAQUE_CALLS_H_

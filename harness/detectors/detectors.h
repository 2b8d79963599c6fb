// Attaches the standard detectors to an execution.

#ifndef LINSTRESS_HARNESS_DETECTORS_DETECTORS_H_
#define LINSTRESS_HARNESS_DETECTORS_DETECTORS_H_

#include <atomic>
#include <string>
#include <vector>

#include "harness/detectors/crashes.h"
#include "harness/detectors/foreign_synchronization.h"
#include "harness/detectors/freed_memory.h"
#include "harness/detectors/misuse.h"
#include "harness/detectors/progress.h"
#include "harness/detectors/races.h"
#include "harness/detectors/weak_exchanges.h"

namespace linstress {

class Detectors {
 public:
  struct Options {
    bool races = true;
    std::vector<std::string> suppressions = {};
    // These two may be null.
    SuppressionMemo* memo = nullptr;
    std::atomic<uint64_t>* heartbeat = nullptr;
  };

  // They add to `blind_spots` as they go.
  Detectors(Execution& execution, BlindSpots& blind_spots,
            const Options& options)
      : execution_(execution),
        foreign_(execution, blind_spots),
        opaque_(execution, blind_spots),
        races_(execution, opaque_, blind_spots, options.races,
               Suppressions(options.suppressions, options.memo)),
        freed_memory_(execution),
        crashes_(execution),
        misuse_(execution),
        weak_exchanges_(execution, blind_spots),
        progress_(execution, blind_spots, options.heartbeat) {
    for (Detector* detector : std::initializer_list<Detector*>{
             &foreign_, &opaque_, &freed_memory_, &races_, &crashes_, &misuse_,
             &weak_exchanges_, &progress_})
      execution.AddDetector(*detector);
  }

  Progress& progress() { return progress_; }
  Races& races() { return races_; }
  // Returns whether a race among the running thread's accesses so far would
  // have been noticed.
  bool ChecksPlainAccesses() const {
    return execution_.sources().compiler && !opaque_.MayHaveRun();
  }

 private:
  const Execution& execution_;
  ForeignSynchronization foreign_;
  OpaqueCalls opaque_;
  Races races_;
  FreedMemory freed_memory_;
  Crashes crashes_;
  Misuse misuse_;
  WeakExchanges weak_exchanges_;
  Progress progress_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_DETECTORS_H_

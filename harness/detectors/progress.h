// Reports deadlocks and hangs, and notes where the search of a loop was cut
// short.

#ifndef LINSTRESS_HARNESS_DETECTORS_PROGRESS_H_
#define LINSTRESS_HARNESS_DETECTORS_PROGRESS_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "harness/detectors/blind_spots.h"
#include "harness/engine/execution.h"

namespace linstress {

class Progress final : public Detector {
 public:
  // It adds to `heartbeat`, unless that is null, while a long call goes on.
  Progress(Execution& execution, BlindSpots& blind_spots,
           std::atomic<uint64_t>* heartbeat)
      : execution_(execution),
        blind_spots_(blind_spots),
        heartbeat_(heartbeat) {}

  // An impatient detector takes every overdue call for a hang. That is a
  // hundred times as quick, but accuses a long loop.
  void set_patient(bool patient) { patient_ = patient; }

  void OnStall(Stall stall, const Event* event) override;

 private:
  using Blocked = std::vector<Scheduler::Blocked>;

  void ReportLockCycle();
  void ReportDeadlock(const Blocked& stuck);
  void ReportHang(uint64_t steps);
  void GiveUp(const std::string& how_long, const Event* event);
  std::string Describe(const Scheduler::Blocked& waiter) const;

  Execution& execution_;
  BlindSpots& blind_spots_;
  std::atomic<uint64_t>* const heartbeat_;
  bool patient_ = true;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_PROGRESS_H_

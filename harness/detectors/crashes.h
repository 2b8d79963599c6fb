// Ends an execution that crashed, or that made a call which is not modelled.

#ifndef LINSTRESS_HARNESS_DETECTORS_CRASHES_H_
#define LINSTRESS_HARNESS_DETECTORS_CRASHES_H_

#include "harness/engine/execution.h"

namespace linstress {

class Crashes final : public Detector {
 public:
  explicit Crashes(Execution& execution) : execution_(execution) {}

  void OnFault(const Event& event) override;

 private:
  Execution& execution_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_CRASHES_H_

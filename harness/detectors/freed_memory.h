// Reports a use after free, an access just outside a block, a double free, and
// a free of what was not allocated.

#ifndef LINSTRESS_HARNESS_DETECTORS_FREED_MEMORY_H_
#define LINSTRESS_HARNESS_DETECTORS_FREED_MEMORY_H_

#include "harness/engine/execution.h"

namespace linstress {

class FreedMemory final : public Detector {
 public:
  explicit FreedMemory(Execution& execution) : execution_(execution) {}

  void OnDanglingAccess(const Event& event) override;
  void OnFault(const Event& event) override;

 private:
  void ReportOverrun(const Event& event, const char* byte);
  void Report(const char* what, const char* verb, const Event& event);

  Execution& execution_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_FREED_MEMORY_H_

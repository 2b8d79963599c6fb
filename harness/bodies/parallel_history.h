// The history of an execution, for a search that gives other times to the
// operations which ran in parallel.

#ifndef LINSTRESS_HARNESS_BODIES_PARALLEL_HISTORY_H_
#define LINSTRESS_HARNESS_BODIES_PARALLEL_HISTORY_H_

#include <cstdint>
#include <span>

#include "linstress/history.h"

namespace linstress {

class ParallelHistory {
 public:
  // This is the call or the return of one of `parallel`.
  struct Moment {
    uint8_t position;
    bool returns;
  };

  // These three are in the order of their calls.
  virtual std::span<const Operation> before() const = 0;
  virtual std::span<const Operation> parallel() const = 0;
  virtual std::span<const Operation> after() const = 0;

  // Operations in different parts do not depend on each other.
  virtual Value PartOf(const Operation& op) const = 0;

  // The moments are those of whole parts, and the other parallel operations are
  // taken to overlap everything that they can.
  virtual bool IsLinearizable(std::span<const Moment> moments) = 0;

 protected:
  ~ParallelHistory() = default;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_PARALLEL_HISTORY_H_

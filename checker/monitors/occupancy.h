// Bounds on how many elements are inside, which settle most claims about a
// capacity.

#ifndef LINSTRESS_CHECKER_MONITORS_OCCUPANCY_H_
#define LINSTRESS_CHECKER_MONITORS_OCCUPANCY_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "checker/monitors/placement.h"

namespace linstress {

class Occupancy {
 public:
  Occupancy(const Ledger& ledger, int64_t capacity);

  // A moment just after which more cores meet than the container holds.
  std::optional<Moment> Overfull() const;
  // The most elements that can be inside at any moment of `span`.
  int64_t MostDuring(Span span) const;
  // A full result during which the container cannot have been full.
  std::optional<Span> FalselyFull() const;

  // Gives each full result the moment at which `placement` is nearest to full.
  void PlaceFulls(Placement& placement) const;

 private:
  const Ledger& ledger_;
  const int64_t capacity_;
  // For each moment.
  std::vector<int32_t> least_;
  std::vector<int32_t> most_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_OCCUPANCY_H_

// A set of plain accesses in the code. When a race is not reported, its
// accesses become steps, so that the search can find what the race breaks.
//
// A set never changes and is never destroyed, and equal sets are one object. So
// a pointer serves as a value, and null is the empty set.

#ifndef LINSTRESS_HARNESS_ENGINE_RACED_SITES_H_
#define LINSTRESS_HARNESS_ENGINE_RACED_SITES_H_

#include <cstdint>
#include <vector>

#include "harness/platform/code.h"

namespace linstress {

class RacedSites {
 public:
  // A site is stored as its offset in its module, which is the same in every
  // process.
  static const RacedSites* Of(std::vector<uint64_t> offsets);
  static const RacedSites* With(const RacedSites* sites, Code code);

  bool Has(Code code) const;
  const std::vector<uint64_t>& offsets() const { return *offsets_; }

 private:
  const std::vector<uint64_t>* offsets_ = nullptr;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_RACED_SITES_H_

// The rules of the unbounded containers. Each says whether a ledger's elements
// can come out in the right order, and if so gives each a life: a moment to be
// put and one to be taken. No life has strictly inside it a moment that is in
// no core, so empty results fit in between.

#ifndef LINSTRESS_CHECKER_MONITORS_PLACEMENT_H_
#define LINSTRESS_CHECKER_MONITORS_PLACEMENT_H_

#include <cstdint>
#include <vector>

#include "checker/monitors/ledger.h"

namespace linstress {

struct Placement {
  struct Life {
    uint32_t element;
    Moment put;
    Moment take;
  };

  // Puts at one moment happen in this order, and so do takes, unless reversed.
  LargeArray<Life> lives;
  bool takes_reversed = false;
  // A moment for each of the ledger's.
  std::vector<Moment> empties;
  std::vector<Moment> fulls;
};

// Leaves `fulls` alone, and takes a deque for a bag. `placement` may be null.
bool Place(const Ledger& ledger, Discipline discipline, Placement* placement);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_PLACEMENT_H_

#include "harness/verify/search_state.h"

namespace linstress {

void PassTotals::operator+=(const PassTotals& other) {
  programs += other.programs;
  executions += other.executions;
  blocked += other.blocked;
  operations += other.operations;
  met |= other.met;
  if (!other.waiting_site.empty() &&
      (waiting_site.empty() || other.waiting_site < waiting_site))
    waiting_site = other.waiting_site;
}

// A shard makes the second pass in any case, since another may have needed it.
PassTotals SizeTotals::Sum() const {
  PassTotals sum = fresh;
  if (fresh.met.could_reuse_memory) sum += reusing;
  sum.programs = fresh.programs;
  return sum;
}

PassTotals Sum(const std::vector<SizeTotals>& sizes) {
  PassTotals sum;
  for (const SizeTotals& size : sizes) sum += size.Sum();
  return sum;
}

}  // namespace linstress

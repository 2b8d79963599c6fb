// A check stops at the first key that fails. A report draws the other keys too,
// so it must know which of them fail.

#ifndef LINSTRESS_CHECKER_REPORT_FAILING_KEYS_H_
#define LINSTRESS_CHECKER_REPORT_FAILING_KEYS_H_

#include <cstddef>
#include <set>
#include <vector>

#include "checker/search/partitions.h"
#include "linstress/check.h"

namespace linstress {

struct FailingKeys {
  std::set<Value> keys;
  // Only the first few keys have a witness.
  std::vector<Witness> witnesses;
  // This many keys reached a limit, and may fail too.
  size_t undecided = 0;
};

// Decides each key but that of `known`, which may be null, in a few seconds.
FailingKeys FindOtherFailingKeys(const History& history,
                                 const Partitions& partitions,
                                 const Witness* known);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_REPORT_FAILING_KEYS_H_

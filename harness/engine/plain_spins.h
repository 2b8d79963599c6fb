// Notices a thread that waits by reading the same words plainly. It is shown
// the access that ends each long run of plain ones. The length of a run is
// prime, so those are each of a loop's accesses in turn.

#ifndef LINSTRESS_HARNESS_ENGINE_PLAIN_SPINS_H_
#define LINSTRESS_HARNESS_ENGINE_PLAIN_SPINS_H_

#include <algorithm>
#include <utility>
#include <vector>

#include "harness/runtime/event.h"

namespace linstress {

class PlainSpins {
 public:
  void Clear() { reads_.clear(); }

  // Returns whether the last runs have ended at the same reads over and over:
  // at least twice, and for `least_runs`.
  bool Note(const Event& event, ptrdiff_t least_runs) {
    constexpr ptrdiff_t kLongestLoop = 16;
    if (event.kind != EventKind::kRead) return Clear(), false;
    reads_.emplace_back(event.code, event.object);
    const auto last = reads_.rbegin();
    for (ptrdiff_t length = std::min(kLongestLoop, std::ssize(reads_) / 2);
         length > 0; --length) {
      const ptrdiff_t runs = std::max(2 * length, least_runs);
      if (runs <= std::ssize(reads_) &&
          std::equal(last, last + runs - length, last + length))
        return true;
    }
    return false;
  }

 private:
  std::vector<std::pair<Code, const void*>> reads_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_PLAIN_SPINS_H_

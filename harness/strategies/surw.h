// The selectively uniform random walk: Zhao, Wolff, Mathur and Roychoudhury,
// "Selectively Uniform Concurrency Testing" (ASPLOS 2025). It selects the
// accesses to one word, and gives each order of them about the same chance. The
// next of them is meant for a thread that is drawn by how many it has left, and
// any other thread that comes to one is held back. The other steps go by POS.
//
// The paper counts accesses in one run beforehand, and gives a thread the
// weight of those that it has yet to start. Here the counts are the last
// execution's, and a thread may be drawn before it has been started.

#ifndef LINSTRESS_HARNESS_STRATEGIES_SURW_H_
#define LINSTRESS_HARNESS_STRATEGIES_SURW_H_

#include <array>
#include <cstdint>

#include "harness/strategies/picker.h"
#include "harness/strategies/pos.h"

namespace linstress {

class Surw final : public Picker {
 public:
  void Start(Random& random, const Hints& hints) override;
  int Pick(Random& random, const Offer& offer) override;

 private:
  bool IsSelected(const TrailStep& step) const {
    return step.word == word_ && step.kind != EventKind::kUnlock;
  }
  // Returns kNoThread if none of them has an access left.
  int Draw(Random& random, Threads threads) const;

  Pos others_;
  uintptr_t word_ = 0;
  ThreadList users_;
  std::array<uint32_t, kThreadIds> left_{};
  int intended_ = kNoThread;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_SURW_H_

// Holds back the threads that come to one site, for as long as any other thread
// can run. The executions go through the sites in turn. So each access gets to
// come after all that could conflict with it, however many threads there are,
// and however long the wait. The other steps go by POS.

#ifndef LINSTRESS_HARNESS_STRATEGIES_POSTPONING_H_
#define LINSTRESS_HARNESS_STRATEGIES_POSTPONING_H_

#include <cstdint>

#include "harness/strategies/picker.h"
#include "harness/strategies/pos.h"

namespace linstress {

class Postponing final : public Picker {
 public:
  void Start(Random& random, const Hints& hints) override;
  int Pick(Random& random, const Offer& offer) override;

 private:
  Pos others_;
  Census::Site site_{};
  // This many visits to the site go by before any is held back.
  uint32_t passes_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRATEGIES_POSTPONING_H_

#include "harness/strategies/postponing.h"

namespace linstress {

void Postponing::Start(Random& random, const Hints& hints) {
  others_.Start(random, hints);
  Census::Site* least = nullptr;
  uint64_t ties = 0;
  for (Census::Site& site : hints.census->sites()) {
    if (least != nullptr && site.times_postponed > least->times_postponed)
      continue;
    if (least != nullptr && site.times_postponed < least->times_postponed)
      ties = 0;
    if (random.Below(++ties) == 0) least = &site;
  }
  site_ = least != nullptr ? *least : Census::Site{nullptr, UINT32_MAX};
  if (least != nullptr) ++least->times_postponed;
  passes_ = site_.times_postponed % 2 == 0 ? 0 : random.Below(site_.visits);
}

int Postponing::Pick(Random& random, const Offer& offer) {
  ThreadList free;
  for (const int thread : offer.ready)
    free.AppendIf(passes_ > 0 || !site_.Has(offer.steps[thread]), thread);
  const int thread =
      others_.Pick(random, free.size() == 0 ? offer : Among(free, offer));
  if (passes_ > 0 && site_.Has(offer.steps[thread])) --passes_;
  return thread;
}

}  // namespace linstress

#include "harness/strategies/surw.h"

namespace linstress {

void Surw::Start(Random& random, const Hints& hints) {
  others_.Start(random, hints);
  for (const int thread : users_) left_[thread] = 0;
  users_.Clear();
  const std::vector<TrailStep>& steps = hints.census->contested();
  // A word is selected as often as it is accessed.
  word_ = steps.empty() ? UINTPTR_MAX : random.Pick(steps).word;
  for (const TrailStep& step : steps) {
    if (IsSelected(step) && left_[step.thread]++ == 0)
      users_.Insert(step.thread);
  }
  intended_ = Draw(random, users_);
}

int Surw::Draw(Random& random, Threads threads) const {
  uint64_t total = 0;
  for (const int thread : threads) total += left_[thread];
  uint64_t drawn = random.Below(total);
  for (const int thread : threads) {
    if (drawn < left_[thread]) return thread;
    drawn -= left_[thread];
  }
  return kNoThread;
}

int Surw::Pick(Random& random, const Offer& offer) {
  ThreadList free;
  for (const int thread : offer.ready) {
    free.AppendIf(intended_ == kNoThread || thread == intended_ ||
                      !IsSelected(offer.steps[thread]),
                  thread);
  }
  // The intended thread is blocked, or has taken another path this time.
  if (free.size() == 0) {
    intended_ = Draw(random, offer.ready);
    free.Insert(intended_ != kNoThread ? intended_ : random.Pick(offer.ready));
  }
  const int thread = others_.Pick(random, Among(free, offer));
  if (IsSelected(offer.steps[thread])) {
    left_[thread] -= left_[thread] > 0 ? 1 : 0;
    intended_ = Draw(random, users_);
  }
  return thread;
}

}  // namespace linstress

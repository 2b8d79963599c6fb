// Targets of stored bundles that use the sync policy. They are part of
// user_program. A stored schedule names their accesses, so keep those as they
// are.

#include <linstress/sync.h>
#include <linstress/target.h>

namespace {

// Its lock is never released, so a second increment spins for ever.
struct NeverUnlocks {
  void Increment() {
    while (held.exchange(true)) continue;
  }
  linstress::TestSync::Atomic<bool> held;
};
LINSTRESS_REGISTER_TARGET(linstress::TargetOf<NeverUnlocks>("never-unlocks",
                                                            "counter")
                              .On("increment", &NeverUnlocks::Increment));

// Two threads that enter together wait for each other for ever.
struct Livelock {
  void Increment() {
    entered.fetch_add(1);
    while (entered.load() > 1) continue;
    entered.fetch_sub(1);
  }
  linstress::TestSync::Atomic<int> entered;
};
LINSTRESS_REGISTER_TARGET(linstress::TargetOf<Livelock>("livelock", "counter")
                              .On("increment", &Livelock::Increment));

}  // namespace

// A strategy makes the choices of one execution.

#ifndef LINSTRESS_HARNESS_ENGINE_STRATEGY_H_
#define LINSTRESS_HARNESS_ENGINE_STRATEGY_H_

#include <bit>
#include <cstdint>
#include <vector>

#include "harness/failure/schedule.h"
#include "harness/strategies/stale_reads.h"

namespace linstress {

// A bit for each thread.
using Threads = uint32_t;

inline Threads Only(int thread) { return Threads{1} << thread; }

inline int Nth(Threads threads, uint64_t n) {
  for (; n > 0; --n) threads &= threads - 1;
  return std::countr_zero(threads);
}

// A thread's next access. With no address it conflicts with nothing.
struct Intent {
  const void* address;
  bool writes;
};

// Who could take the next step.
struct Offer {
  // Those whose next access can go ahead.
  Threads enabled;
  // Those of them that are worth trying: not in a loop that waits.
  Threads ready;
  // It took the last step and is ready, or kNoThread.
  int running;
  // If there is a `running`: it is far into a loop that will run out.
  bool deep_in_loop;
  // By thread.
  const Intent* intents;
};

class Strategy {
 public:
  virtual ~Strategy() = default;

  virtual int Pick(const Offer& offer) = 0;
  // A number below `count`: which move Sys makes, or which waiter wakes.
  virtual uint32_t Choose(uint32_t count) = 0;
  // For a load that may miss up to `oldest` stores: how many it does.
  virtual uint32_t ChooseAge(uint32_t oldest) {
    return stale_reads.ChooseAge(oldest);
  }
  // Whether the running thread may now go on alone, with no Pick, to see if its
  // loop ends.
  virtual bool AllowProbe() { return true; }
  // Some memory proved to be shared, and from now on gets a Pick.
  virtual void OnNewlyShared() {}

  // Pick may promise that its answer stands for so many more offers with the
  // same threads ready. They are then not made, and `times` counts down.
  struct Standing {
    Threads ready = 0;
    int thread = kNoThread;
    uint64_t times = 0;
  };
  Standing standing;

  Setting setting;
  StaleReads stale_reads;
  // It is asked even at memory that only one thread uses.
  bool picks_every_step = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_STRATEGY_H_

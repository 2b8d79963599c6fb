// The real threads of a stressed child. All of the target's code runs through
// this, with an injector for each thread, and each operation is logged.

#ifndef LINSTRESS_HARNESS_STRESS_CREW_H_
#define LINSTRESS_HARNESS_STRESS_CREW_H_

#include <atomic>
#include <deque>
#include <memory>
#include <vector>

#include "harness/stress/injector.h"
#include "harness/stress/runner.h"
#include "harness/util/fatal_signals.h"

namespace linstress {

class Crew {
 public:
  Crew(const StressJob& job, const Workload& workload, const Board& board);

  // On a thread, before and after all else that it does.
  void Enter(int thread);
  void Leave(int thread);

  // On the main thread, for each round.
  void MakeInstance();
  void Settle();
  // Runs the workers and the background task to their end.
  void RunThreads(uint64_t seed);
  void DestroyInstance();

  // Goes on through the thread's log, up to `end`.
  void Perform(int thread, size_t end);

 private:
  void Work(int thread);
  void Maintain();
  void StartTogether(int thread);

  const StressJob& job_;
  const Workload& workload_;
  const Board& board_;
  Control& control_;
  Sites sites_;
  std::deque<Injector> injectors_;
  std::vector<SignalStack> stacks_;

  uint64_t seed_ = 0;
  std::unique_ptr<Instance> instance_;
  std::atomic<int> waiting_for_{0};
  std::atomic<bool> workers_done_{false};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_CREW_H_

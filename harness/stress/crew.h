// The real threads of a stressed child. All of the target's code runs through
// this, with an injector for each thread, and each operation is logged.

#ifndef LINSTRESS_HARNESS_STRESS_CREW_H_
#define LINSTRESS_HARNESS_STRESS_CREW_H_

#include <atomic>
#include <deque>
#include <memory>
#include <vector>

#include "harness/stress/injector.h"
#include "harness/stress/relief.h"
#include "harness/stress/runner.h"
#include "harness/util/fatal_signals.h"

namespace linstress {

class Crew {
 public:
  Crew(const StressJob& job, const Board& board);

  // On a thread, before and after all else that it does.
  void Enter(int thread);
  void Leave(int thread);

  // On the main thread. Makes a structure, prefills it, runs the workers and
  // the background task to their end, and reads it back.
  void RunRound(const Workload& workload, uint64_t seed);
  void DestroyInstance();

 private:
  void RunThreads();
  void Work(int thread);
  void Maintain();
  void StartTogether(int thread);
  // Meanwhile the watchdog does not count the thread as being in the target.
  template <typename Condition>
  void WaitUntil(int thread, const Condition& done);

  // With no other thread running.
  void Prefill(int thread);
  void ReadBack(int thread);
  void Validate(int thread);

  // What is still free of the thread's log.
  std::span<Operation> Room(int thread) const;
  // Calls the first `count` operations there. With `may_stop`, fewer if the run
  // is ending.
  void Perform(int thread, size_t count, bool may_stop);
  void Relieve(const Roles::Reliever& reliever);
  // The first operation of Room. `previous` is when the thread last returned.
  const Operation& Call(int thread, int64_t& previous);

  const StressJob& job_;
  const Board& board_;
  Control& control_;
  Sites sites_;
  std::deque<Injector> injectors_;
  std::vector<SignalStack> stacks_;

  const Workload* workload_ = nullptr;
  uint64_t seed_ = 0;
  std::unique_ptr<Instance> instance_;
  Relief relief_;
  // The threads that are not yet at the start; the workers that still call
  // operations; and those together with the background thread.
  std::atomic<int> waiting_for_{0};
  std::atomic<int> working_{0};
  std::atomic<int> active_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_CREW_H_

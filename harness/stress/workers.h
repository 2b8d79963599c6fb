// Workers runs a round on real threads: the workers themselves, the main thread
// and the background thread. It logs each operation, and it gives each thread
// an injector while that thread is in the target's code.

#ifndef LINSTRESS_HARNESS_STRESS_WORKERS_H_
#define LINSTRESS_HARNESS_STRESS_WORKERS_H_

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "harness/stress/injector.h"
#include "harness/stress/runner.h"
#include "harness/stress/unblocking.h"
#include "harness/util/fatal_signals.h"

namespace linstress {

class Workers {
 public:
  Workers(const StressJob& job, const SharedLog& log);

  // Each thread calls these before and after everything else that it does.
  void SetUpThread(int thread);
  void TearDownThread(int thread);

  // Makes a structure, prefills it, runs the workers and the background task to
  // their end, and makes the final reads. Only the main thread may call this.
  // Returns the novelty of the round's pauses and contests.
  double RunRound(const Workload& workload, uint64_t seed,
                  const Tactics& tactics);
  void DestroyInstance();

 private:
  std::thread StartThread(int thread);
  void RunWorkers();
  void RunWorker(int thread);
  void RunBackground();
  // Runs the background task whenever an operation of `caller` is slow to
  // return, since that operation may be waiting for it. Returns once `done` is
  // set.
  void HelpStalledCallsUntil(const std::atomic<bool>& done, int caller);
  template <typename Condition>
  void StepBackgroundWhile(const Condition& wanted);
  // Calls the target while the background task is between two steps.
  template <typename Function>
  void CallBetweenSteps(int thread, const Function& function);
  // Turns the thread's pauses on, and waits until every thread is ready.
  void StartTogether(int thread);
  // Waits with `busy` cleared, so that the watchdog does not blame the target.
  template <typename Condition>
  void WaitUntil(int thread, const Condition& done);

  // No other worker calls an operation during these three.
  void Prefill(int thread);
  void RunFinalReads(int thread);
  void Validate(int thread);

  // Returns the part of the thread's log that follows its finished operations.
  std::span<Operation> UnusedLog(int thread) const;
  // Calls the first `count` operations of UnusedLog. With `may_stop`, it calls
  // fewer if the run is ending. Returns how far it got.
  size_t CallPlanned(int thread, size_t count, bool may_stop);
  // Makes the extra calls that blocked workers need; see unblocking.h.
  void Unblock(const Roles::Unblocker& unblocker);
  // Calls and logs the first operation of UnusedLog. `previous` is the time of
  // the thread's last return, and is updated.
  const Operation& Call(int thread, int64_t& previous);

  const StressJob& job_;
  const SharedLog& log_;
  RunState& state_;
  InjectionState injection_;
  std::deque<Injector> injectors_;
  std::vector<SignalStack> stacks_;

  const Workload* workload_ = nullptr;
  uint64_t seed_ = 0;
  Tactics tactics_;
  std::unique_ptr<Instance> instance_;
  Unblocking unblocking_;
  // This says how far each worker got with its plan.
  std::vector<size_t> calls_made_;
  // The background thread holds this for each step.
  std::mutex background_step_;
  std::atomic<bool> prefilled_{false};
  std::atomic<bool> final_reads_done_{false};
  // These count the threads that are not yet at the start, the workers that
  // still call operations, and the workers that have not been torn down.
  std::atomic<int> not_at_start_{0};
  std::atomic<int> working_{0};
  std::atomic<int> active_{0};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_STRESS_WORKERS_H_

// Runs a program on a target under the controlled scheduler: its set-up, its
// workers one step at a time, and its final reads.
//
// Thread safety: one Executor runs at a time in a process.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_EXECUTOR_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_EXECUTOR_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/bodies/operations/program.h"
#include "harness/runtime/policy_scheduler.h"
#include "harness/runtime/target_call.h"
#include "harness/target/declaration.h"
#include "harness/workload/workload.h"
#include "linstress/sync.h"

namespace linstress {

class Executor {
 public:
  // It adds to `blind_spots` as it goes.
  Executor(const Target& target, InstanceOptions options,
           BlindSpots& blind_spots, const MemoryOptions& memory = {});

  // Before each program's executions. `program` must outlive them.
  void SetProgram(const Program& program);

  // Returns what ended the execution early, if anything. The history is left
  // for the caller to check.
  std::optional<Finding> Run(Strategy& strategy, Observer* observer = nullptr);
  // After the last execution: the second half of EachThread.
  void TearDownThreads();

  const Roles& roles() const { return roles_; }

  // Of the last execution, or the running one.
  const History& history() const { return history_; }
  History TakeHistory() { return std::exchange(history_, HistoryOf(target_)); }
  const Schedule& schedule() const { return dispatcher_.schedule(); }
  int running() const { return dispatcher_.thread(); }
  size_t picks() const { return dispatcher_.picks(); }
  const ModelledMemory& memory() const { return memory_; }
  const CallStacks& stacks() const { return dispatcher_.stacks(); }
  uint64_t threads_started() const { return threads_.started(); }

 private:
  // Of a call that is none of the model's operations.
  enum Kind : int { kBackground = -1, kConstructor = -2, kOtherCall = -3 };

  void MakeFiber(int thread);
  template <typename Body>
  void* Guarded(const Body& body);
  void RunMain();
  void RunWorker();
  // While no worker runs.
  void RunOn(int thread, absl::FunctionRef<void()> errand);
  template <typename Function>
  void CallAside(const Function& function);
  void SetUpThreads();
  bool PerformInTurn(const Operation& planned);
  // Returns whether the operation after it is to be left out.
  bool Perform(const Operation& planned, int label, int index);
  void Validate();

  const Target& target_;
  const InstanceOptions options_;
  const Roles roles_;
  BlindSpots& blind_spots_;
  Dispatcher dispatcher_;
  ModelledMemory memory_;
  ModelledThreads threads_;
  PolicyScheduler policy_;
  const Runtime runtime_{&memory_, &threads_, &memory_.plain()};
  const TargetCall call_{runtime_};

  const Program* program_ = nullptr;
  // The program's workers, with Sys; and those that EachThread has set up.
  Threads workers_ = 0;
  Threads set_up_ = 0;
  // By group of OneThread: its worker, or the main thread.
  std::vector<int> owners_;
  const absl::FunctionRef<void()>* errand_ = nullptr;
  bool tearing_down_ = false;
  // Of the last execution.
  bool abandoned_ = false;
  std::unique_ptr<Instance> instance_;
  int64_t clock_ = 0;
  History history_;
  std::vector<Operation> final_reads_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_EXECUTOR_H_

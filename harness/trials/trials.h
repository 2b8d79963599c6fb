// Runs executions and judges them: by how they end, by the checker, and by
// the target's monitor if it has one.

#ifndef LINSTRESS_HARNESS_TRIALS_TRIALS_H_
#define LINSTRESS_HARNESS_TRIALS_TRIALS_H_

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "harness/bodies/operations/executor.h"
#include "harness/bodies/operations/passed_histories.h"
#include "harness/diagnose/trace.h"
#include "harness/failure/failure.h"

namespace linstress {

// What a Trials has done. Another process may read it meanwhile.
struct alignas(64) TrialCounts {
  std::atomic<uint64_t> schedules;
  std::atomic<uint64_t> steps;
  std::atomic<uint64_t> operations;
  std::atomic<uint64_t> undecided;
  // Executions that outgrew the monitor.
  std::atomic<uint64_t> unmonitored;
  // Some execution used an order weaker than seq_cst.
  std::atomic<bool> weak_orders;
  // Only for once it has ended.
  BlindSpots blind_spots;
  // Why an execution could not go on, if one could not.
  FixedText<400> refusal;
  SuppressionMemo suppression_memo;
  PointList points;
};

class Trials {
 public:
  Trials(const Target& target, const Conditions& conditions,
         TrialCounts& counts);

  // Checks only the claims for which `wanted` is true.
  void SelectClaims(const Monitor::Wanted& wanted);

  // Runs each kind of operation on each thread, so that what is made on first
  // use is there, alike in every process. Returns whether the target made any
  // access that the scheduler sees.
  bool WarmUp();

  // `program` must outlive its executions.
  void SetProgram(const Program& program);
  // A history that is not linearizable gets its summary from Record. After a
  // refusal nothing more is run, and nothing is found.
  std::optional<Finding> Run(Strategy& strategy) {
    return Execute(strategy, following_);
  }
  // The same, adding all that happened to a digest.
  std::optional<Finding> Run(Strategy& strategy, uint64_t& digest);

  // Takes the last execution out of the schedules and operations.
  void UncountLast();

  // From now on it keeps each execution, for the preludes of an Outline.
  void Remember() { remembers_ = true; }
  // Of the last execution: enough to follow it, with no names and no trace.
  Recording Outline(const Finding& finding) const;

  // Follows a recording's preludes and its schedule, if their programs fit.
  // Without `trace` it gives an outline. The failure's recording is always set;
  // the rest means something only if `failed`.
  struct Recorded {
    bool failed;
    Failure failure;
  };
  Recorded Follow(const Recording& recording, bool trace = true,
                  Trace::Breakpoint breakpoint = nullptr);

  // The same, for one schedule of the program that is set.
  Recorded Record(const Schedule& schedule,
                  Trace::Breakpoint breakpoint = nullptr);

  // At the end of a process in which every execution ran to its end.
  void TearDown();

  bool refused() const { return refused_; }
  // Whether any instrumented code has run.
  bool instrumented() const {
    return !executor_.memory().policy_only() && executor_.stacks().any();
  }
  // A target's parts know its nodes by their addresses.
  bool may_reuse_memory() const { return target_.parts == nullptr; }
  // Whether weak memory is wanted, and could matter to the program that is set.
  bool may_read_stale() const {
    return conditions_.memory == MemoryModel::kWeak &&
           executor_.memory().has_weak_orders();
  }
  const Target& target() const { return target_; }
  const Executor& executor() const { return executor_; }
  const TrialCounts& counts() const { return counts_; }

 private:
  std::optional<Finding> Execute(Strategy& strategy, Observer* observer);
  bool IsLinearizable();
  void WarmUpOn(int workers);
  void Note(const std::optional<Finding>& finding);

  const Target& target_;
  const Conditions conditions_;
  TrialCounts& counts_;
  Executor executor_;
  const std::unique_ptr<Monitor> monitor_;
  const Program* program_ = nullptr;
  // Null unless it follows this program.
  Monitor* following_ = nullptr;

  Program warm_up_;
  Program followed_;
  int warm_workers_ = 0;
  bool abandoned_ = false;
  bool refused_ = false;
  bool remembers_ = false;
  std::vector<Prelude> remembered_;

  PassedHistories passed_{*target_.model};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_TRIALS_H_

// Runs executions and judges them: by how they end, by the checker, and by
// the target's monitor if it has one.

#ifndef LINSTRESS_HARNESS_EXPLORE_TRIALS_H_
#define LINSTRESS_HARNESS_EXPLORE_TRIALS_H_

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "harness/explore/executor.h"
#include "harness/explore/trace.h"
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
  // Only for once it has ended.
  BlindSpots blind_spots;
};

class Trials {
 public:
  Trials(const Target& target, Conditions conditions, TrialCounts& counts);

  // Checks only the claims for which `wanted` is true.
  void SelectClaims(const Monitor::Wanted& wanted);

  // `program` must outlive its executions.
  void SetProgram(const Program& program);
  // A history that is not linearizable gets its summary from Record.
  std::optional<Finding> Run(Strategy& strategy);

  // Takes the last execution out of the schedules and operations.
  void UncountLast();

  // Follows a schedule with a trace. The failure's recording is always set; the
  // rest means something only if `failed`.
  struct Recorded {
    bool failed;
    Failure failure;
  };
  Recorded Record(const Schedule& schedule,
                  Trace::Breakpoint breakpoint = nullptr);

  // Whether the target makes any access that the scheduler can see.
  bool UsesSyncPolicy();

  const Target& target() const { return target_; }
  const Executor& executor() const { return executor_; }
  const TrialCounts& counts() const { return counts_; }

 private:
  std::optional<Finding> Execute(Strategy& strategy, Observer* observer);
  bool IsLinearizable();

  const Target& target_;
  const Conditions conditions_;
  TrialCounts& counts_;
  Executor executor_;
  const std::unique_ptr<Monitor> monitor_;
  const Program* program_ = nullptr;
  // Null unless it follows this program.
  Monitor* following_ = nullptr;

  // Most schedules of a program repeat a history that has passed.
  absl::flat_hash_set<std::string> passed_;
  std::string signature_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_TRIALS_H_

// Runs and judges the executions of one process. It joins the engine, the
// detectors and the runner of the target's bodies.

#ifndef LINSTRESS_HARNESS_TRIALS_TRIALS_H_
#define LINSTRESS_HARNESS_TRIALS_TRIALS_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/bodies/test_body.h"
#include "harness/detectors/leaks.h"
#include "harness/detectors/lock_freedom.h"
#include "harness/detectors/merged_tests.h"
#include "harness/strategies/allowed_settings.h"
#include "harness/trials/editor.h"
#include "harness/trials/isolation.h"

namespace linstress {

// Says what a Trials has done. Another process may read the atomics meanwhile,
// and the rest once it has ended.
struct alignas(64) TrialCounts {
  std::atomic<uint64_t> schedules;
  std::atomic<uint64_t> steps;
  std::atomic<uint64_t> operations;
  // The conditions' filter rejected this many failures.
  std::atomic<uint64_t> passed_over;
  // It grows during an execution that is very long, by at least the steps that
  // are not logged.
  std::atomic<uint64_t> heartbeat;
  // Some execution used an order weaker than seq_cst.
  std::atomic<bool> weak_orders;
  BodyCounts bodies;
  BlindSpots blind_spots;
  LeakWarning leak;
  MergedTestWarning merged_test;
  LockFreeCounts lock_free;
  // If an execution could not go on, this says why.
  FixedText<400> refusal;
  SuppressionMemo suppression_memo;
  EditSiteList edit_sites;
};

// The failure's recording is always set. The rest of it means something only if
// the execution `failed`.
struct Recorded {
  bool failed;
  Failure failure;
};

class Trials {
 public:
  // It is given each execution's finding, and returns whether to stop.
  using Stop = absl::FunctionRef<bool(const std::optional<Finding>& finding)>;

  Trials(const Target& target, const Conditions& conditions,
         TrialCounts& counts);

  // Makes what the target makes on first use, unless the conditions say not to.
  void WarmUp();
  // Returns the outline of a failure in a warm-up, if there was one. SetBody
  // may run more warm-ups.
  std::optional<Recorded> WarmUpFailure() const;
  // Runs the warm-ups again, and returns whether they did otherwise than at
  // first.
  bool HasFirstUse();
  // Call it last in the process. Returns the outline of a failure.
  std::optional<Recorded> TearDown();

  void SetBody(const Body& body);
  // Runs the strategy's executions, and returns the finding at which it was
  // told to stop. After a refusal nothing more is run, and nothing is found.
  std::optional<Finding> Run(Strategy& strategy, Stop stop,
                             Spectator* spectator = nullptr);
  // Does the same up to the first finding.
  std::optional<Finding> Run(Strategy& strategy,
                             Spectator* spectator = nullptr);
  std::optional<Finding> Replay(const ChoiceLog& log,
                                Spectator* spectator = nullptr);
  // Takes the last execution out of the schedules and operations.
  void UncountLast();

  // Shows that the process is not stuck, although it runs no execution.
  void Beat() { ++counts_.heartbeat; }

  // From now on it keeps each execution, for the preludes of an outline.
  void Remember() { remembers_ = true; }
  // Returns enough of the last execution to follow it, with no names or trace.
  Recorded Outline(const std::optional<Finding>& finding) const;
  // Follows a recording's preludes and its schedule, and returns an outline.
  Recorded Follow(const Recording& recording, Spectator* spectator = nullptr);

  // Returns what a strategy may try, under the conditions.
  AllowedSettings allowed_settings();
  bool refused() const { return refused_; }
  // Returns whether the filter has rejected a failure that ended its execution
  // early.
  bool abandoned_a_failure() const { return abandoned_a_failure_; }
  // Returns whether any instrumented code has run.
  bool instrumented() const { return execution_.stacks().any(); }
  // Returns how many executions have had a process of their own.
  uint64_t forks() const { return forks_; }
  const Execution& execution() const { return execution_; }
  Execution& execution() { return execution_; }
  Detectors& detectors() { return detectors_; }
  LockFreedom& lock_freedom() { return lock_freedom_; }
  BodyRunner& runner() { return *runner_; }
  const Target& target() const { return target_; }
  const TrialCounts& counts() const { return counts_; }

 private:
  void RunWarmUps(const TestBody* before);
  uint64_t Accesses() const {
    return execution_.events() + execution_.plain_accesses();
  }
  void Load(const Body& body, Phase phase);
  std::optional<Finding> Execute(Strategy& strategy, const ExecutionPlan& plan,
                                 Spectator* spectator);
  std::optional<Finding> ExecuteHere(Strategy& strategy,
                                     const ExecutionPlan& plan,
                                     Spectator* spectator);
  std::optional<Finding> ExecuteApart(Strategy& strategy,
                                      const ExecutionPlan& plan,
                                      Spectator* spectator);
  std::optional<Finding> FollowLeads();
  void Refuse(absl::string_view why);
  Symptom SymptomOfLast(const Finding& finding) const;

  const Target& target_;
  const Conditions conditions_;
  TrialCounts& counts_;
  Execution execution_;
  Detectors detectors_;
  MergedTests merged_tests_;
  LeakFinder leaks_;
  LockFreedom lock_freedom_;
  Editor editor_;
  const std::unique_ptr<BodyRunner> runner_;

  // It is null unless each execution needs a process of its own.
  const std::unique_ptr<Isolation> isolation_;
  Census census_;
  Body body_;
  Phase phase_ = Phase::kTest;
  uint64_t forks_ = 0;
  bool warm_ = false;
  // Some execution ended early, and left the target's globals half changed.
  bool abandoned_ = false;
  bool abandoned_a_failure_ = false;
  bool refused_ = false;
  bool remembers_ = false;
  std::vector<Prelude> remembered_;
  std::vector<Prelude> warm_ups_;
  // Each warm-up has its count of accesses here.
  std::vector<std::pair<Body, uint64_t>> first_uses_;
  std::optional<Recording> warm_up_failure_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TRIALS_TRIALS_H_

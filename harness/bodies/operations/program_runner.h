// Runs a program on a target: its set-up, its workers and background steps, and
// then its final reads. The history that results is judged by the checker.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_RUNNER_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_RUNNER_H_

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/bodies/operations/churn.h"
#include "harness/bodies/operations/history_judge.h"
#include "harness/bodies/operations/parts.h"
#include "harness/bodies/operations/program_body.h"
#include "harness/bodies/operations/retimed_history.h"

namespace linstress {

class ProgramRunner final : public BodyRunner {
 public:
  // While operations wait, the background task takes up to this many steps more
  // than the program gives it.
  static constexpr int kMostExtraSteps = 10'000;

  ProgramRunner(const Target& target, const Conditions& conditions,
                Execution& execution, Detectors& detectors, BodyCounts& counts);

  std::vector<Body> WarmUpsFor(const TestBody* body) override;
  Body TearDown() override;
  void SelectClaims(const ClaimFilter& wanted) override;
  void Load(const TestBody& body) override;
  void Prepare(Spectator* spectator) override;
  std::optional<Finding> Judge(std::optional<Finding> ended) override;
  bool Stands(const Finding& finding) override;
  Narrator& narrator() override { return *narrator_; }
  void Explain(Failure& failure, bool failed) override;
  Symptom SymptomOfLast(Failure failure) override;
  size_t operations() const override { return history_.operations().size(); }

  ParallelHistory* parallel_history() override { return &retimed_; }

  void RunThread(int thread) override;
  bool OnIdle() override;
  bool CouldGoOn() const override;
  std::string NameOf(int thread) const override {
    return PartsOf(target_).NameOf(thread);
  }

 private:
  // A call that is none of the model's operations has one of these kinds.
  enum Kind : int { kBackground = -1, kOtherCall = -2 };

  void RunMain();
  void RunWorker(int thread);
  void RunBackground();
  void RunExtraSteps();
  void TakeBackgroundStep(int index, bool progress);
  // These are for when no worker is running.
  void RunOn(int thread, absl::FunctionRef<void()> errand);
  void RunSetUp();
  void RunProbe();
  bool PerformAlone(const Operation& planned, int thread = kMainThread);
  void SetUpThread(int thread);
  void TearDownThreads();
  void EndThreads();
  void EndThread(int thread);
  void Validate();
  template <typename Function>
  void CallAside(const Function& function);

  // Returns whether the operation after it is to be left out.
  bool Perform(const Operation& planned, int label, int index);
  void StartObserving();
  void Observe(bool with_parts);
  void TellOfCall(int thread, const Operation& op);
  void TellOfReturn(int thread, const Operation& op);

  const Target& target_;
  const InstanceOptions options_;
  const bool whole_life_;
  const Roles roles_;
  Execution& execution_;
  Detectors& detectors_;
  BodyCounts& counts_;
  HistoryJudge judge_;
  const std::unique_ptr<InvariantChecker> checker_;
  int warm_workers_ = 0;
  // EachThread has set up these threads.
  std::bitset<kFirstSpawned> set_up_;

  // These are of the loaded body.
  const Program* program_ = nullptr;
  Phase phase_ = Phase::kTest;
  bool checks_invariants_ = false;
  // The background thread is among them, if it has steps.
  ThreadList workers_;
  // Each group of OneThread belongs to a worker, or to the main thread.
  std::vector<int> owners_;
  std::vector<Operation> final_reads_;

  // These are of the running execution, or else of the last.
  std::unique_ptr<Instance> instance_;
  History history_;
  RetimedHistory retimed_{history_, judge_};
  std::vector<RoundOfChurn> probed_;
  int64_t clock_ = 0;
  int pending_ = 0;
  bool workers_running_ = false;
  bool threads_ending_ = false;
  const absl::FunctionRef<void()>* errand_ = nullptr;
  // The background thread has been started, and has not ended.
  bool background_live_ = false;
  // It was started for more steps than the program gives it.
  bool extra_steps_due_ = false;
  // It has taken this many extra steps since an operation returned.
  int extra_steps_ = 0;
  Spectator* spectator_ = nullptr;
  std::unique_ptr<ProgramNarrator> narrator_;
  // The parts are listed once the set-up is over. The observers are the parts
  // and then the spectator.
  std::vector<OperationObserver*> parts_;
  std::vector<EventObserver*> observers_;
  bool observed_ = false;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PROGRAM_RUNNER_H_

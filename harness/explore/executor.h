// The controlled scheduler: runs a program on a target, one step at a time.
//
// A step is one shared access or lock operation, with the local work after it.
// An operation's first step includes its call, so nothing of it runs before it
// was scheduled. Executions are sequentially consistent.
//
// Thread safety: one Executor runs at a time on a thread.
//
// Invariants: a thread is picked only if its next access can go ahead, so no
// ready thread with some unfinished is a deadlock. Nothing that an execution
// decides depends on an address or a clock.

#ifndef LINSTRESS_HARNESS_EXPLORE_EXECUTOR_H_
#define LINSTRESS_HARNESS_EXPLORE_EXECUTOR_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/explore/blind_spots.h"
#include "harness/explore/fairness.h"
#include "harness/explore/fiber.h"
#include "harness/explore/loops.h"
#include "harness/explore/observer.h"
#include "harness/explore/program.h"
#include "harness/explore/strategies/strategy.h"
#include "harness/target/declaration.h"
#include "harness/workload/workload.h"
#include "linstress/sync.h"

namespace linstress {

class Executor : public internal::Scheduler {
 public:
  struct Allocation {
    void* memory;
    size_t size;
  };

  // It adds to `blind_spots` as it goes.
  Executor(const Target& target, InstanceOptions options,
           BlindSpots& blind_spots);
  ~Executor() override;

  // Before each program's executions. `program` must outlive them.
  void SetProgram(const Program& program);

  // Returns what ended the execution early, if anything. The history is left
  // for the caller to check.
  std::optional<Finding> Run(Strategy& strategy, Observer* observer = nullptr);

  // Ends the running execution without unwinding it. Does not return.
  void Abort(Finding finding);

  const Roles& roles() const { return roles_; }

  // Of the last execution, or the running one.
  const History& history() const { return history_; }
  History TakeHistory() { return std::exchange(history_, HistoryOf(target_)); }
  const Schedule& schedule() const { return schedule_; }
  const std::vector<Allocation>& allocations() const { return allocations_; }
  // The steps that the strategy picked, which a probe's are not.
  size_t picks() const { return picks_; }
  // Of all executions.
  uint64_t accesses() const { return accesses_; }

  void Before(const internal::Access& access) override;
  void After(const internal::Access& access,
             internal::AccessValue value) override;
  void Blocked(const internal::Access& access, int holder,
               unsigned tries) override;
  uint32_t Choose(uint32_t count) override;
  void Allocated(void* memory, size_t size) override {
    allocations_.push_back({memory, size});
  }
  void Quarantine(void* /*memory*/) override {}
  void UseAfterFree(const internal::Access& access) override;

 private:
  struct Thread {
    std::unique_ptr<Fiber> fiber;
    uint8_t operation = 0;
    // Its operation was scheduled, and has made no access yet.
    bool fresh = false;
    const internal::OwnedMutex* wants = nullptr;
    Site wants_at = "";
  };

  Fiber& FiberOf(int thread);
  void Guarded(void (Executor::*body)());
  void RunMain();
  void RunWorker();
  // Returns whether the operation after it is to be left out.
  bool Perform(const Operation& planned);
  int LabelOnMain(uint16_t kind) const;
  void Validate();
  void BeginOperation(int kind);
  void EndOperation();

  void WatchLoops(const internal::Access& access);
  void Reschedule();
  Threads Enabled() const;
  void OfferNextInTurn(Offer& offer);
  void ReportHang(Threads enabled);
  void SwitchTo(int thread);
  std::string DescribeWaits() const;

  const Target& target_;
  const InstanceOptions options_;
  const Roles roles_;
  BlindSpots& blind_spots_;
  Fiber caller_;
  std::array<Thread, kThreadSlots> threads_;

  const Program* program_ = nullptr;
  Strategy* strategy_ = nullptr;
  Observer* observer_ = nullptr;
  std::unique_ptr<Instance> instance_;
  Threads unfinished_ = 0;
  // Those that have asked for a lock.
  Threads wanting_ = 0;
  // Those that wait, in a loop, for another thread to write.
  Threads spinning_ = 0;
  Loops loops_;
  Fairness fairness_;
  size_t picks_ = 0;
  int64_t clock_ = 0;
  uint64_t accesses_ = 0;

  History history_;
  Schedule schedule_;
  std::vector<Operation> final_reads_;
  std::vector<Allocation> allocations_;
  std::optional<Finding> finding_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_EXPLORE_EXECUTOR_H_

// Decides which thread takes each step of an execution, and switches to it.
//
// A step is one shared access, lock operation or wake-up, with the local work
// after it. An operation's first step includes its call, so nothing of it runs
// before it was scheduled. A thread that is alone takes no steps.
//
// Invariants: a thread is picked only if its next access can go ahead, so none
// that can, with some unfinished, is a deadlock. Nothing that it decides
// depends on an address or a real clock.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_DISPATCHER_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_DISPATCHER_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "harness/bodies/observer.h"
#include "harness/engine/blind_spots.h"
#include "harness/engine/call_stacks.h"
#include "harness/engine/strategy.h"
#include "harness/engine/threads/fairness.h"
#include "harness/engine/threads/locks.h"
#include "harness/engine/threads/loops.h"
#include "harness/platform/fiber.h"

namespace linstress {

class Dispatcher {
 public:
  // What a thread's next access needs.
  struct Need {
    enum class Of : uint8_t {
      kPolicyMutex,
      kLock,
      kSharedLock,
      kWakeUp,
      kEndOfThread,
      // That no thread of the structure's own has anything left to do.
      kQuiet,
    };

    Of of;
    // It may give up instead.
    bool timed = false;
    int16_t thread = kNoThread;
  };

  // What is known of the memory that a step is at.
  struct Reach {
    bool shared = true;
    // The thread had not been there, which is a sign of progress.
    bool new_ground = false;
  };

  explicit Dispatcher(BlindSpots& blind_spots);

  // From outside the fibers.
  void StartProgram() { loops_.StartProgram(); }
  // Switches to the main thread, and returns what ended it early, if anything.
  std::optional<Finding> Run(Strategy& strategy, Observer* observer);

  // These two go back to Run. Abort does not unwind, and does not return.
  void Finish() { threads_[thread_].fiber->SwitchTo(*caller_); }
  void Abort(Finding finding);

  std::unique_ptr<Fiber>& fiber(int thread) { return threads_[thread].fiber; }
  // While no worker runs: `thread` takes the caller's place, with no step.
  void HandTo(int thread);
  // Returns when they have all finished.
  void RunWorkers(Threads workers);
  // A worker's, after each operation. Returns when it is to start another.
  void AwaitNextOperation(bool finished);

  // Around each call of the target. `kind` is the same for the same code.
  void BeginCall(int index, int kind);
  void EndCall();
  void EndConstruction();
  // Under weak memory a worker's call and its return are steps of their own. No
  // operation could otherwise see the last store of another and miss its first.
  void LingerAfterCall();
  void LingerBeforeReturn();
  uint8_t& operation(int thread) { return threads_[thread].operation; }

  // For the threads that the structure starts. It can run from now on.
  void AddSpawned(int thread);
  // The caller has ended. Returns who is next.
  Fiber& EndSpawned();
  Threads spawned() const { return spawned_; }

  void Step(const internal::Access& access, Reach reach) {
    if (alone())
      CountAlone();
    else
      StepAmongOthers(access, reach);
  }
  void CountAlone() {
    fairness_.Count(thread_, /*in_bounded_loop=*/true);
    if (fairness_.steps() > Fairness::kStepsUntilHang * 100) ReportHangAlone();
  }
  // Returns false if it gave up. Where there is no waiting, no step is taken
  // unless `always`.
  bool StepWhen(const internal::Access& access, Need need, Reach reach,
                bool always = true);
  // After the access of a step.
  void Made(const internal::Access& access, internal::AccessValue value) {
    if (observing_) observer_->OnAccess(thread_, access, value);
  }
  // Those who wait to be woken at that address.
  Threads Sleepers(const void* address) const;
  void Wake(int thread) { threads_[thread].woken = true; }
  uint32_t Choose(uint32_t count);

  int thread() const { return thread_; }
  bool has_workers() const { return workers_ != 0; }
  bool alone() const { return (workers_ | spawned_) == 0; }
  // The running thread goes on alone, to see if its loop ends.
  bool probing() const { return loops_.probing(); }
  Strategy& strategy() { return *strategy_; }
  Observer* observer() const { return observer_; }
  bool observing() const { return observing_; }
  void set_observing(bool observing) { observing_ = observing; }
  bool explaining() const { return explaining_; }
  Schedule& schedule() { return schedule_; }
  const Schedule& schedule() const { return schedule_; }
  // Those whose access has been made: an operation's first begins before it.
  size_t steps_made() const {
    return schedule_.steps.size() - (threads_[thread_].fresh ? 1 : 0);
  }
  // The steps that the strategy picked, which a probe's are not.
  size_t picks() const { return picks_; }
  // Counts the calls that have returned, in all executions.
  uint64_t returns() const { return returns_; }
  Locks& locks() { return locks_; }
  CallStacks& stacks() { return stacks_; }
  const CallStacks& stacks() const { return stacks_; }

  // These are empty where that saves reading line tables that nobody needs.
  std::string NameOf(const internal::Access& access) const;
  void AddScene(Finding& finding, Scene scene, Code code, uint32_t stack) const;

 private:
  struct Thread {
    std::unique_ptr<Fiber> fiber;
    uint8_t operation = 0;
    // It was scheduled to start, and has made no access yet.
    bool fresh = false;
    // While it is in `waiting_`.
    bool woken = false;
    Need need = {};
    const internal::Access* waits_at = nullptr;
  };

  void StepAmongOthers(const internal::Access& access, Reach reach);
  void Arrive(const internal::Access& access, Reach reach);
  void Depart(const internal::Access& access);
  bool IsMet(int thread) const;
  bool IsQuiet() const;
  void WatchLoop(const internal::Access& access);
  Threads Enabled() const;
  void Reschedule(Reach reach, bool yields);
  int PickNext(Reach reach, bool yields);
  int Ask(Threads enabled, bool yields);
  void OfferNextInTurn(Offer& offer);
  void SwitchTo(int thread);
  void Abandon();

  // In stalls.cc.
  Threads HoldersFor(int thread) const;
  void ReportDeadlock(Threads stuck);
  void ReportHang(Threads enabled);
  void ReportHangAlone();
  std::string DescribeWait(int thread) const;

  BlindSpots& blind_spots_;
  const std::unique_ptr<Fiber> caller_;
  std::array<Thread, kAllThreads> threads_;
  std::array<Intent, kAllThreads> intents_{};
  Locks locks_;
  CallStacks stacks_;

  Strategy* strategy_ = nullptr;
  Observer* observer_ = nullptr;
  bool observing_ = false;
  bool explaining_ = false;
  int thread_ = kMainThread;
  // Those that can be picked: the unfinished workers, or else the one thread
  // that sets up or reads back; and the structure's own.
  Threads live_ = 0;
  Threads workers_ = 0;
  Threads spawned_ = 0;
  // Those of them that an earlier execution started.
  Threads inherited_ = 0;
  // Those whose next access has a Need.
  Threads waiting_ = 0;
  // Those that wait, in a loop, for another thread to write.
  Threads spinning_ = 0;
  Loops loops_;
  Fairness fairness_;
  size_t picks_ = 0;
  uint64_t returns_ = 0;
  Schedule schedule_;
  std::optional<Finding> finding_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_DISPATCHER_H_

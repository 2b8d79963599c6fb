// Decides which thread takes each step of an execution, and switches to it.
//
// A step is one synchronization event, with the local work after it. A thread's
// first step after a scheduling point includes the work before its event too,
// so nothing of a call runs before it was scheduled. Where there is nothing to
// choose, because only one thread is live, no steps are taken.
//
// Invariants: a thread is picked only if its next event can go ahead or time
// out. Nothing that is decided here depends on an address or a real clock.

#ifndef LINSTRESS_HARNESS_ENGINE_THREADS_SCHEDULER_H_
#define LINSTRESS_HARNESS_ENGINE_THREADS_SCHEDULER_H_

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "harness/engine/semantics.h"
#include "harness/engine/strategy.h"
#include "harness/engine/threads/fairness.h"
#include "harness/engine/threads/locks.h"
#include "harness/engine/threads/loops.h"
#include "harness/engine/threads/sharing.h"
#include "harness/engine/threads/supervisor.h"
#include "harness/engine/threads/thread_table.h"
#include "harness/engine/virtual_clock.h"
#include "harness/runtime/file_wait.h"
#include "harness/runtime/heap.h"
#include "harness/runtime/runtime.h"
#include "harness/util/fixed_memory.h"

namespace linstress {

class Scheduler {
 public:
  class Listener {
   public:
    // It does not return from a stall that the execution cannot get past.
    virtual void OnStall(Stall stall, const Event* event) = 0;
    // No thread is getting anywhere. Returns whether it has added one.
    virtual bool OnIdle() = 0;
    // Returns whether the body knows that one of its waiting calls could go on.
    virtual bool CouldGoOn() const = 0;

   protected:
    ~Listener() = default;
  };

  // A thread whose next event cannot go ahead.
  struct Blocked {
    const Event* event;
    // It waits for these threads. With none, it waits for a notification.
    std::vector<int> holders;
    bool timed;
  };

  // Says what keeps a thread's next event from going ahead.
  enum class Wait : uint8_t { kNone, kTimeout, kHeldBackTimeout, kEndless };

  // Threads that begin the same wait have deadlines that differ by a few
  // readings of the clock. They wake together, so that they can race.
  static constexpr int64_t kTogether = 100'000;

  Scheduler(ThreadTable& table, Listener& listener, const VirtualClock& clock,
            const Runtime& runtime, const Semantics& semantics)
      : table_(table),
        runtime_(runtime),
        listener_(listener),
        clock_(clock),
        has_spurious_events_(semantics.spurious && runtime.sources().library &&
                             runtime.sources().extended),
        watches_timeouts_(runtime.sources().extended),
        timeouts_(semantics.timeouts),
        hang_timeout_(semantics.hang_timeout) {}

  // Forgets what earlier executions taught it of sharing and of loops.
  void StartBody(bool free_form);
  // Carries the last execution's log, and all that it taught.
  void Carry(Parcel& parcel);
  // The main thread is to run first. Threads that outlived the last execution,
  // as a pool's do, are live too.
  void StartExecution(Strategy& strategy, const ExecutionPlan& plan);
  // After an execution that ended early, drops all threads but for a pool's,
  // and lets go of the locks that they took in it.
  void Abandon();

  // Call it between executions. `supervisor` may be null.
  void SetSupervisor(Supervisor* supervisor) { supervisor_ = supervisor; }

  // The thread can be picked from now on.
  void Add(int thread);
  // Suspends the caller while the added threads of the body run. The last of
  // them hands back to it, with no step.
  void RunUntilBodyThreadsEnd();
  // Suspends the caller, and runs `thread` in its place until that ends.
  void RunInstead(int thread);
  // The running thread has ended. Returns the fiber that is to run next.
  Fiber& Remove();
  // Says whether a load could read an older store although only one thread is
  // live. Steps are then taken, since the log ties that choice to one.
  void SetStepsAlone(bool steps_alone);

  // Call these around each call of the target. `kind` is the same for calls
  // that run the same code. Unless a call is `progress`, its return does not
  // restart the count of steps towards a hang.
  void BeginCall(int index, int kind) {
    loops_.StartCall(running_, index, kind);
    if (supervisor_ != nullptr) [[unlikely]]
      supervisor_->OnCall(kind);
  }
  void EndCall(bool progress);
  // Lets other threads run, with no event. The step that the caller then gets
  // belongs to its operation of this number, and covers its next event.
  void SchedulingPoint(int operation);
  // Ends a step that has had no event, so that the next event has its own.
  void EndEmptyStep();

  // Returns when it is the turn of an event that never waits.
  void Step(Event& event) {
    if (event.switching == Switching::kIfBlocked) return;
    takes_steps_ ? StepAmongOthers(event) : CountAlone(event);
  }
  // Does that for a thread which is alone, unless its call has gone on so long
  // that the event is needed. Returns whether it has.
  bool CountIfEarly() {
    if (fairness_.steps() + 1 >= kStepsBetweenIdleChecks) return false;
    fairness_.Count(running_, /*in_bounded_loop=*/true);
    return true;
  }
  // This is Step for an event that may wait. Returns false if it timed out.
  bool StepWhenEnabled(Event& event, bool timed);
  // The running thread has timed out, and the clock is about to jump.
  void SkipTo(int64_t deadline);
  // The running thread of a test reads the clock again, with no work between.
  // Returns whether that reading may take so long.
  bool MayWatchClock(int64_t length);
  // Returns how long such readings may take in all, beside a thread that could
  // run.
  int64_t most_time_watched() const;

  // Returns the threads that wait for a notification of the object.
  std::vector<int> Waiters(const void* object) const;
  void Wake(int thread) { threads_[thread].woken = true; }
  // Asks the strategy, and does not log the answer.
  uint32_t Ask(Choice::Kind kind, uint32_t count) {
    return strategy_->Choose(kind, count);
  }
  // Gives the event a spurious outcome, if the strategy wants one, and logs it
  // with the running thread's last step. Returns whether it has.
  bool TrySpurious(Event& event);
  // Returns whether the running thread's event names an object in a part of a
  // stack that has returned.
  bool IsOnDeadStack(const Event& event) const {
    return IsOnFixedStack(reinterpret_cast<uintptr_t>(event.object)) &&
           IsInDeadFrame(event);
  }

  int running() const { return running_; }
  int kind_of_call() const { return loops_.kind_of_call(running_); }
  Threads live() const { return live_; }
  bool takes_steps() const { return takes_steps_; }
  bool in_parallel() const { return in_parallel_; }
  bool has_spurious_events() const { return has_spurious_events_; }
  // See ExecutionPlan::is_directed. After the second, it is not.
  bool is_directed() const { return plan_.is_directed; }
  void StopBeingDirected() { plan_.is_directed = false; }
  // The strategy is not asked while a loop is probed, a call is overdue, or the
  // supervisor overrules it.
  bool asks_strategy() const {
    return !loops_.probing() && !fairness_.overdue() && !overruled_;
  }
  Wait WaitOf(int thread) const {
    if (threads_[thread].waits_at == nullptr || CanProceed(thread))
      return Wait::kNone;
    return !threads_[thread].timed     ? Wait::kEndless
           : timers_[thread].held_back ? Wait::kHeldBackTimeout
                                       : Wait::kTimeout;
  }
  // Returns whether the thread's timeout is short enough not to wait for the
  // others to be idle, rationing aside. It must be at an event that may wait,
  // or have just left one.
  bool MayTimeOutAtAnyStep(int thread) const {
    return threads_[thread].timed && timers_[thread].is_short;
  }
  // Returns the same of a wait that the running thread is about to begin.
  bool IsShortTimeout(const Event& event) const;
  std::vector<Blocked> BlockedThreads() const;
  // Returns the event at which a live thread is stopped, or null if it has had
  // none. For the running thread, call it only from a stall.
  const Event* LastEventOf(int thread) const { return threads_[thread].event; }
  // Call it from a Pick. Returns the event that a live thread's next step is
  // for, or null if that is not known yet.
  Event* NextEventOf(int thread) const {
    return threads_[thread].between_calls ? nullptr : threads_[thread].event;
  }
  Locks& locks() { return locks_; }
  const Locks& locks() const { return locks_; }
  ChoiceLog& log() { return log_; }
  const ChoiceLog& log() const { return log_; }
  const std::vector<TrailStep>& trail() const { return trail_; }
  // The running thread's step has left this value in its word.
  void NoteValue(uint64_t value) {
    if (!trail_.empty() && trail_.back().number == summary_.steps)
      trail_.back().value = value;
  }
  bool free_form() const { return free_form_; }
  uint64_t steps_without_progress() const {
    return fairness_.steps_without_progress();
  }
  ExecutionSummary& summary() { return summary_; }
  const ExecutionSummary& summary() const { return summary_; }
  // Leaves out a step that has begun and not yet had its event.
  size_t steps_made() const {
    return summary_.steps - (threads_[running_].has_step ? 1 : 0);
  }

 private:
  // This is the timeout of a thread's wait.
  struct Timer {
    int64_t deadline = 0;
    // The wait began at this step, by the count of Fairness::now().
    uint64_t since = 0;
    // It is no longer held back once so much time has passed in which no thread
    // was passed over.
    int64_t idle_time_left = 0;
    // Its thread does not count as one that can run.
    bool is_long = false;
    // It may not end yet.
    bool held_back = false;
    // It is short, but such timeouts have already skipped enough time.
    bool rationed = false;
    // It was held back until no thread could run.
    bool released = false;
    // Its length alone would not hold it back.
    bool is_short = false;
  };

  // This says for how long the threads have got nowhere.
  struct Lull {
    // For this many picks, every thread that could run was spinning. For the
    // last `still_picks` of them, the clock has stood at `still_at`.
    uint64_t picks = 0;
    uint64_t still_picks = 0;
    int64_t still_at = 0;
    int64_t began_at = 0;
    // The last three start again only when a call returns.
    int64_t time_skipped = 0;
    int64_t first_began_at = kNever;
    int batches = 0;
  };

  struct Thread {
    // It is set while the thread is stopped at an event that may wait.
    const Event* waits_at = nullptr;
    Event* event = nullptr;
    // The thread is spinning while this equals `spin_round_`.
    uint64_t spins_in = 0;
    // While the thread is stopped, the target has no frames below this.
    const void* stack_limit = nullptr;
    uint16_t operation = 0;
    bool timed = false;
    bool woken = false;
    // Its next event needs no new step, since it has one that has had no event.
    bool has_step = false;
    // The suspended thread waits for it to end.
    bool awaited = false;
    // An earlier execution started it.
    bool inherited = false;
    // It is stopped at a scheduling point.
    bool between_calls = false;
  };

  void CountAlone(Event& event) {
    fairness_.Count(running_, /*in_bounded_loop=*/true);
    if (fairness_.steps() >= kStepsBetweenIdleChecks) [[unlikely]]
      WatchLongCall(&event);
  }
  void StepAmongOthers(Event& event);
  Sharing::Use Arrive(Event& event);
  void Depart(Event& event);
  void WatchLoop(const Event& event);
  void WatchLongCall(Event* event);
  void WatchChanges();

  bool IsInDeadFrame(const Event& event) const;

  // These are in passing_time.cc.
  bool OthersCouldRunBy(int64_t time) const;
  void PassIdleTime(int64_t length);

  // These are in timeouts.cc.
  Timeouts timeout_rule() const;
  static void Release(Timer& timer);
  int64_t TimeoutOf(const Event& event) const;
  bool IsHeldBack(int64_t timeout) const;
  void StartTimer(Event& event);
  void RestartTimer(int thread);
  void NoteTimeout(Event& event);
  void EndRationing();
  int64_t FirstLongDeadline() const;
  bool WaitsPast(int thread, int64_t time) const;
  void WatchLongWaits();
  bool IsBusyBeside(int waiter, uint64_t within) const;
  bool HasLulled(int64_t deadline, uint64_t picks) const;
  void EndLongWaits(int64_t deadline, bool nothing_runs);
  bool HasLostWakeUp(int64_t deadline) const;
  void ReleaseTimers(int64_t deadline);
  int PickWithLongWaits(Offer offer);
  bool WaitsLong(int thread) const {
    return threads_[thread].timed && threads_[thread].waits_at != nullptr &&
           timers_[thread].is_long && !CanProceed(thread);
  }

  [[gnu::always_inline]] bool CanProceed(int thread) const {
    const Event& event = *threads_[thread].waits_at;
    if (event.kind == EventKind::kLock || event.kind == EventKind::kTryLock)
      return locks_.Admits(event.object, event.mode);
    if (event.kind == EventKind::kWait)
      return threads_[thread].woken ||
             (event.awaits_files && event.files->IsReady());
    return event.kind == EventKind::kJoin ? !Contains(live_, event.other_thread)
                                          : OthersAreIdle(thread);
  }
  [[gnu::always_inline]] bool IsEnabled(int thread) const {
    return threads_[thread].waits_at == nullptr ||
           (threads_[thread].timed && !timers_[thread].held_back) ||
           CanProceed(thread);
  }
  bool OthersAreIdle(int thread) const;
  // Both return whether some thread can now go on.
  bool WakeWaitersOnOutside();
  bool Unblock() { return WakeWaitersOnOutside() || listener_.OnIdle(); }
  bool Spins(int thread) const {
    return threads_[thread].spins_in == spin_round_;
  }
  void StopSpinning() {
    ++spin_round_;
    any_spinning_ = false;
  }
  void UpdateTakesSteps();

  int PickNext(Sharing::Use use, bool yields, Event* event);
  int PickDirected(bool yields);
  int Pick(bool yields);
  int PickOverdue(Event* event);
  Threads Enabled();
  Threads Ready(Threads enabled);
  void OfferNextInTurn(Offer& offer);
  void SwitchTo(int thread);

  static constexpr uint64_t kStepsBetweenIdleChecks = 8192;

  ThreadTable& table_;
  const Runtime& runtime_;
  Listener& listener_;
  const VirtualClock& clock_;
  const bool has_spurious_events_;
  const bool watches_timeouts_;
  const Timeouts timeouts_;
  const int64_t hang_timeout_;
  const Heap& heap_ = Heap::Get();
  Strategy* strategy_ = nullptr;
  Supervisor* supervisor_ = nullptr;
  // The supervisor chose the thread that is running.
  bool overruled_ = false;
  ExecutionPlan plan_;
  ChoiceLog log_;
  ExecutionSummary summary_;
  std::vector<TrailStep> trail_;
  bool free_form_ = false;
  uint64_t changes_seen_ = 0;

  int running_ = kMainThread;
  // It waits for `awaited_` threads to end, and is not live meanwhile.
  int suspended_ = kNoThread;
  int awaited_ = 0;
  // The suspended thread counts as a second one, since it is not being stood in
  // for.
  bool in_parallel_ = false;
  bool steps_alone_ = false;
  bool takes_steps_ = false;
  int waiting_ = 0;
  uint64_t spin_round_ = 1;
  bool any_spinning_ = false;
  // It may be true when no wait is long any more.
  bool any_long_wait_ = false;
  Lull lull_;
  // A log that is followed may end the long waits up to this deadline.
  std::optional<int64_t> offered_deadline_;

  Locks locks_;
  Sharing sharing_;
  ThreadList live_;
  ThreadList enabled_;
  ThreadList ready_;
  std::array<Thread, kThreadIds> threads_;
  std::array<NextAccess, kThreadIds> next_{};
  std::array<TrailStep, kThreadIds> next_steps_{};
  Loops loops_;
  Fairness fairness_;
  // A timer means something only while its thread waits and is `timed`.
  std::array<Timer, kThreadIds> timers_;
  // These are the deadline and the length of each thread's last timeout.
  std::array<std::pair<int64_t, int64_t>, kThreadIds> last_timeouts_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_THREADS_SCHEDULER_H_

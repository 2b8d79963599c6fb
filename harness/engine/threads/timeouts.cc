// Decides when a timeout may end. A short one may end at any step. A long one
// is held back until no thread can run, and then the earliest goes first.
//
// A thread that spins or polls counts as one that cannot run, but only after
// many rounds, because the next round may see what it waits for.

#include <algorithm>
#include <utility>

#include "harness/engine/threads/scheduler.h"

namespace linstress {
namespace {

constexpr int64_t kMillisecond = 1'000'000;

// A search ends a long wait after this many picks of spinning threads.
constexpr uint64_t kPicksOfALull = 256;
// A replay probes no loop, and takes each for a spin. So it lets its log end
// the wait a little sooner, and by itself it waits for longer than a probe.
constexpr uint64_t kPicksOfALoggedLull = 64;
constexpr uint64_t kPicksOfAnUnprobedLull = 25'000;
// Whatever the others do, no wait is held back for more steps than this.
constexpr uint64_t kMostStepsHeldBack = Fairness::kStepsUntilOverdue / 2;

// But beside a test's threads that are at work, a wait is held back this long.
constexpr uint64_t kMostStepsBesideWork = Fairness::kMostLoggedSteps / 2;
// Threads that have changed nothing for this many steps may only be spinning.
constexpr uint64_t kStepsOfAPause = 200;
// Timeouts that end early may move the clock this far before a call returns.
// Or a loop of short waits could use up any deadline while a thread is passed
// over.
constexpr int64_t kMostTimeSkipped = 2 * VirtualClock::kSecond;

// The body may start more work this many times before a timeout ends.
constexpr int kBatchesBeforeLongTimeout = 8;

}  // namespace

Timeouts Scheduler::timeout_rule() const {
  return plan_.setting.idle_timeouts ? Timeouts::kIdle : timeouts_;
}

void Scheduler::Release(Timer& timer) {
  timer = {.deadline = timer.deadline,
           .since = timer.since,
           .released = true,
           .is_short = timer.is_short};
}

int64_t Scheduler::TimeoutOf(const Event& event) const {
  int64_t timeout = clock_.TimeoutOf(running_, event.deadline);
  // A library may read the clock again between making a deadline and its wait,
  // and a second is a common timeout.
  if (free_form_ && timeout > VirtualClock::kSecond / 10 * 9 &&
      timeout % kMillisecond != 0)
    timeout = std::max(timeout, VirtualClock::kSecond);
  // A thread that was woken in vain goes on with the rest of the same timeout.
  const auto [last_deadline, last_timeout] = last_timeouts_[running_];
  return watches_timeouts_ && event.deadline == last_deadline && timeout > 0
             ? std::max(timeout, last_timeout)
             : timeout;
}

bool Scheduler::IsHeldBack(int64_t timeout) const {
  const Timeouts rule = timeout_rule();
  return rule == Timeouts::kIdle
             ? timeout > 0
             : rule == Timeouts::kShort && timeout >= VirtualClock::kSecond;
}

bool Scheduler::IsShortTimeout(const Event& event) const {
  return !IsHeldBack(TimeoutOf(event));
}

void Scheduler::StartTimer(Event& event) {
  event.timeout = TimeoutOf(event);
  last_timeouts_[running_] = {event.deadline, event.timeout};
  RestartTimer(running_);
  Timer& timer = timers_[running_];
  timer.deadline = event.deadline;
  if (!takes_steps_ && WaitsLong(running_)) WatchLongWaits();
}

// A wait that outlives its execution starts again in the next. Otherwise its
// turn would depend on how many executions the process has had.
void Scheduler::RestartTimer(int thread) {
  const int64_t timeout = threads_[thread].waits_at->timeout;
  const Timeouts rule = timeout_rule();
  const bool rationed =
      rule == Timeouts::kShort && timeout > 0 &&
      timeout < VirtualClock::kSecond && lull_.time_skipped > 0 &&
      lull_.time_skipped + clock_.time_read() >= kMostTimeSkipped;
  const bool held_back = rationed || IsHeldBack(timeout);
  timers_[thread] = {
      .deadline = clock_.Peek() + std::min(timeout, VirtualClock::kLongestWait),
      .since = fairness_.now(),
      .idle_time_left = timeout,
      .is_long = held_back || (watches_timeouts_ && timeout > hang_timeout_),
      .held_back = held_back,
      .rationed = rationed,
      .is_short = !IsHeldBack(timeout)};
  if (takes_steps_ && IsHeldBack(timeout)) {
    (timeout < VirtualClock::kSecond ? summary_.held_back_short_timeout
                                     : summary_.held_back_long_timeout) = true;
  }
  any_long_wait_ |= timers_[thread].is_long;
}

void Scheduler::NoteTimeout(Event& event) {
  const Timer& timer = timers_[running_];
  const bool cuts_work_short =
      event.object != nullptr && event.timeout >= VirtualClock::kSecond &&
      fairness_.now() - timer.since > kMostStepsBesideWork && free_form_;
  summary_.lost_patience |=
      free_form_ && timer.released && clock_.Peek() < timer.deadline &&
      fairness_.ChangedWithin(kStepsOfAPause) && OthersCouldRunBy(kAtOnce);
  if (!watches_timeouts_ || (timer.released && !cuts_work_short) ||
      event.timeout <= 0 || !event.is_step || plan_.is_directed)
    return;
  for (const int other : live_) {
    const Thread& thread = threads_[other];
    event.early |= other != running_ &&
                   (thread.waits_at == nullptr || CanProceed(other) ||
                    (thread.timed && timers_[other].deadline < timer.deadline));
  }
  log_.choices.back().early = event.early;
  if (event.early) lull_.time_skipped += event.timeout;
}

// A structure's own thread may tick beside every call. A caller that waits is
// still counting towards its deadline, so it stays held back.
void Scheduler::EndRationing() {
  for (const int thread : live_) {
    Timer& timer = timers_[thread];
    if (thread >= kFirstSpawned && timer.rationed)
      timer = {
          .deadline = timer.deadline, .since = timer.since, .is_short = true};
  }
}

int64_t Scheduler::FirstLongDeadline() const {
  int64_t first = kNever;
  for (const int thread : live_) {
    if (WaitsLong(thread) && timers_[thread].held_back)
      first = std::min(first, timers_[thread].deadline);
  }
  return first;
}

bool Scheduler::WaitsPast(int thread, int64_t time) const {
  return WaitOf(thread) == Wait::kTimeout && timers_[thread].is_short &&
         timers_[thread].deadline > time - kTogether;
}

// Where steps commute, no rule may depend on their order. So there a long wait
// may end as soon as every other thread waits for at least as long.
[[gnu::noinline]] void Scheduler::WatchLongWaits() {
  int64_t earliest = kNever;
  int64_t overdue = kAtOnce;
  bool any_runs = false;
  bool all_spin = true;
  bool earliest_is_beside_work = false;
  const int64_t first_due =
      plan_.setting.commuting_steps ? FirstLongDeadline() : kNever;
  any_long_wait_ = false;
  for (const int thread : live_) {
    const Timer& timer = timers_[thread];
    // A lock that is free now may be taken before its waiter has the turn.
    any_long_wait_ |= threads_[thread].waits_at != nullptr &&
                      threads_[thread].timed && timer.is_long;
    if (WaitsLong(thread)) {
      if (timer.deadline < earliest)
        earliest_is_beside_work = IsBusyBeside(thread, kStepsOfAPause);
      earliest = std::min(earliest, timer.deadline);
      if (fairness_.now() - timer.since >
          (IsBusyBeside(thread, kMostStepsHeldBack) ? kMostStepsBesideWork
                                                    : kMostStepsHeldBack))
        overdue = std::max(overdue, timer.deadline);
    } else if (IsEnabled(thread) && !WaitsPast(thread, first_due)) {
      const Loops::State state = loops_.state(thread);
      any_runs = true;
      all_spin &=
          state == Loops::State::kSpinTop || state == Loops::State::kSpinBody;
    }
  }
  if (earliest == kNever || !all_spin ||
      (any_runs && earliest_is_beside_work)) {
    lull_.picks = 0;
    if (overdue != kAtOnce) ReleaseTimers(overdue);
    return;
  }

  const int64_t now = clock_.Peek();
  if (lull_.picks++ == 0) lull_.began_at = now;
  if (std::exchange(lull_.still_at, now) != now || lull_.picks == 1)
    lull_.still_picks = 0;
  ++lull_.still_picks;
  lull_.first_began_at = std::min(lull_.first_began_at, now);

  if (!any_runs || overdue != kAtOnce)
    return EndLongWaits(std::max(earliest, overdue), !any_runs);
  // No step of an overdue call is logged, so a replay could not follow it.
  if (fairness_.overdue()) return;
  if (HasLulled(earliest,
                plan_.probes_loops ? kPicksOfALull : kPicksOfAnUnprobedLull)) {
    EndLongWaits(earliest, /*nothing_runs=*/false);
  } else if (!plan_.probes_loops && HasLulled(earliest, kPicksOfALoggedLull)) {
    offered_deadline_ = earliest;
  }
}

// A test that sleeps lets its threads run for a while. One that waits with a
// long timeout expects them to finish, however long their loops are.
bool Scheduler::IsBusyBeside(int waiter, uint64_t within) const {
  const Event& wait = *threads_[waiter].waits_at;
  return fairness_.ChangedWithin(within) &&
         (wait.object != nullptr || wait.kind == EventKind::kJoin) &&
         wait.timeout >= VirtualClock::kSecond;
}

// A thread that sleeps between its rounds may have work that is due later. It
// is given the time up to the deadline, or as much as makes a hang.
bool Scheduler::HasLulled(int64_t deadline, uint64_t picks) const {
  const int64_t now = clock_.Peek();
  return lull_.still_picks >= picks ||
         (lull_.picks >= picks &&
          (now >= deadline || now - lull_.began_at >= hang_timeout_));
}

void Scheduler::EndLongWaits(int64_t deadline, bool nothing_runs) {
  if (WakeWaitersOnOutside()) return;
  if (HasLostWakeUp(deadline)) {
    if (listener_.OnIdle()) return;
    listener_.OnStall(Stall::kDeadlock, nullptr);
  }
  const bool any_held_back =
      std::any_of(live_.begin(), live_.end(), [&](int thread) {
        return WaitsLong(thread) && timers_[thread].held_back;
      });
  const int batches = deadline - clock_.Peek() < VirtualClock::kSecond / 2
                          ? 1
                          : kBatchesBeforeLongTimeout;
  if (nothing_runs && any_held_back && lull_.batches < batches &&
      listener_.OnIdle()) {
    ++lull_.batches;
    return;
  }
  ReleaseTimers(deadline);
}

// Nothing can happen before `deadline`.
bool Scheduler::HasLostWakeUp(int64_t deadline) const {
  if (deadline - lull_.first_began_at <= hang_timeout_) return false;
  for (const int thread : live_) {
    if (thread >= kFirstSpawned || thread == kBackgroundThread) continue;
    const Event* event = threads_[thread].waits_at;
    if (event == nullptr || event->kind != EventKind::kWait ||
        CanProceed(thread) ||
        (threads_[thread].timed && event->timeout <= hang_timeout_))
      return false;
  }
  return listener_.CouldGoOn();
}

void Scheduler::ReleaseTimers(int64_t deadline) {
  lull_.picks = 0;
  for (const int thread : live_) {
    Timer& timer = timers_[thread];
    if (WaitsLong(thread) && timer.held_back &&
        timer.deadline - kTogether <= deadline)
      Release(timer);
  }
}

// The waiters are enabled and not ready, so only a log picks one.
[[gnu::noinline]] int Scheduler::PickWithLongWaits(Offer offer) {
  const std::optional<int64_t> deadline =
      std::exchange(offered_deadline_, std::nullopt);
  const auto is_due = [&](int thread) {
    return deadline && WaitsLong(thread) &&
           timers_[thread].deadline - kTogether <= *deadline;
  };
  // The search of graphs, whose steps commute, rations in a way of its own.
  const auto is_rationed = [&](int thread) {
    return plan_.setting.commuting_steps && WaitsLong(thread) &&
           timers_[thread].rationed;
  };
  ThreadList enabled;
  for (const int thread : live_) {
    enabled.AppendIf(Contains(offer.enabled, thread) || is_due(thread) ||
                         is_rationed(thread),
                     thread);
  }
  offer.enabled = enabled;
  const int next = strategy_->Pick(offer);
  if (is_due(next)) {
    ReleaseTimers(*deadline);
  } else if (is_rationed(next)) {
    Release(timers_[next]);
  }
  return next;
}

}  // namespace linstress

#include "harness/engine/threads/scheduler.h"

#include <utility>

#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

// The whole life of a spawned thread counts as one call, of this kind.
constexpr int kRoutineKind = -100;

constexpr size_t kLongestTrail = 200'000;

void CarryRaced(Parcel& parcel, const RacedSites*& sites) {
  std::vector<uint64_t> offsets;
  if (parcel.packing() && sites != nullptr) offsets = sites->offsets();
  parcel.Carry(offsets);
  sites = RacedSites::Of(std::move(offsets));
}

}  // namespace

void Scheduler::StartBody(bool free_form) {
  free_form_ = free_form;
  loops_.ForgetBody();
  sharing_.Clear();
  summary_.has_weak_orders = false;
  summary_.raced = nullptr;
}

void Scheduler::Carry(Parcel& parcel) {
  parcel.Carry(log_.choices, log_.setting, summary_, trail_);
  CarryRaced(parcel, log_.setting.raced);
  CarryRaced(parcel, summary_.raced);
  sharing_.Carry(parcel);
  if (summary_.probed_a_loop) loops_.Carry(parcel);
}

void Scheduler::StartExecution(Strategy& strategy, const ExecutionPlan& plan) {
  strategy_ = &strategy;
  plan_ = plan;
  log_.choices.clear();
  log_.setting = {.weak_memory = plan.setting.weak_memory,
                  .exact_memory = plan.setting.exact_memory,
                  .commuting_steps = plan.setting.commuting_steps,
                  .idle_timeouts = plan.setting.idle_timeouts};
  summary_ = {.has_weak_orders = summary_.has_weak_orders,
              .raced = summary_.raced};
  sharing_.StartExecution();
  loops_.StartExecution();
  fairness_.StartExecution(free_form_);
  changes_seen_ = runtime_.changes();
  trail_.clear();
  StopSpinning();

  live_.Erase(kMainThread);
  locks_.StartExecution();
  waiting_ = 0;
  any_long_wait_ = false;
  lull_ = {};
  offered_deadline_.reset();
  for (const int thread : live_) {
    if (threads_[thread].waits_at != nullptr && threads_[thread].timed)
      RestartTimer(thread);
    threads_[thread].inherited = true;
    next_steps_[thread] = {};
    waiting_ += threads_[thread].waits_at != nullptr ? 1 : 0;
    loops_.StartCall(thread, 0, kRoutineKind);
  }
  running_ = kMainThread;
  threads_[kMainThread] = {};
  live_.Insert(kMainThread);
  suspended_ = kNoThread;
  awaited_ = 0;
  in_parallel_ = steps_alone_ = overruled_ = false;
  UpdateTakesSteps();
}

// A pool that was there before is left as it is, since later executions need
// it.
void Scheduler::Abandon() {
  ThreadList kept;
  for (const int thread : live_)
    kept.AppendIf(threads_[thread].inherited && thread != running_, thread);
  table_.Abandon(live_, kept);
  locks_.ForgetIf([&](int thread, bool inherited) {
    return thread < kFirstSpawned ? !inherited : !Contains(kept, thread);
  });
  live_ = kept;
}

void Scheduler::UpdateTakesSteps() {
  takes_steps_ = live_.size() > 1 || in_parallel_ || steps_alone_;
}

void Scheduler::SetStepsAlone(bool steps_alone) {
  steps_alone_ = steps_alone;
  UpdateTakesSteps();
}

void Scheduler::Add(int thread) {
  const bool awaited = in_parallel_ && thread < kFirstSpawned;
  threads_[thread] = {.has_step = true, .awaited = awaited};
  awaited_ += awaited ? 1 : 0;
  next_[thread] = {};
  next_steps_[thread] = {};
  loops_.StartCall(thread, 0, kRoutineKind);
  live_.Insert(thread);
  UpdateTakesSteps();
}

void Scheduler::RunUntilBodyThreadsEnd() {
  for (const int thread : live_) {
    threads_[thread].awaited = thread != running_ && thread < kFirstSpawned;
    awaited_ += threads_[thread].awaited ? 1 : 0;
  }
  if (awaited_ == 0) return;
  live_.Erase(suspended_ = running_);
  in_parallel_ = true;
  UpdateTakesSteps();
  SwitchTo(PickNext({}, /*yields=*/true, nullptr));
}

void Scheduler::RunInstead(int thread) {
  live_.Erase(suspended_ = running_);
  Add(thread);
  threads_[thread].has_step = false;
  threads_[thread].awaited = true;
  awaited_ = 1;
  SwitchTo(thread);
}

Fiber& Scheduler::Remove() {
  loops_.Stopped(running_);
  StopSpinning();
  live_.Erase(running_);
  const bool hands_back = threads_[running_].awaited && --awaited_ == 0;
  if (hands_back) {
    live_.Insert(suspended_);
    in_parallel_ = false;
  }
  running_ = hands_back ? suspended_ : PickNext({}, /*yields=*/true, nullptr);
  UpdateTakesSteps();
  return table_.fiber(running_);
}

void Scheduler::EndCall(bool progress) {
  loops_.Stopped(running_);
  threads_[running_].stack_limit = __builtin_frame_address(0);
  if (supervisor_ != nullptr) [[unlikely]] {
    overruled_ = false;
    supervisor_->OnReturn();
  }
  if (progress) {
    fairness_.OnReturn();
    if (lull_.time_skipped > 0) [[unlikely]]
      EndRationing();
    lull_ = {};
  }
  StopSpinning();
}

void Scheduler::SchedulingPoint(int operation) {
  if (!in_parallel_) return;
  Thread& me = threads_[running_];
  me.operation = operation;
  me.stack_limit = __builtin_frame_address(0);
  loops_.Stopped(running_);
  next_[running_] = {};
  next_steps_[running_] = {};
  me.between_calls = true;
  SwitchTo(PickNext({}, /*yields=*/false, nullptr));
  me.between_calls = false;
  me.has_step = true;
}

void Scheduler::EndEmptyStep() {
  if (std::exchange(threads_[running_].has_step, false) &&
      !log_.choices.empty())
    log_.choices.back().empty = true;
}

[[gnu::flatten]] void Scheduler::StepAmongOthers(Event& event) {
  const Sharing::Use use = Arrive(event);
  if (!std::exchange(threads_[running_].has_step, false))
    SwitchTo(PickNext(use, event.kind == EventKind::kYield, &event));
  Depart(event);
}

bool Scheduler::StepWhenEnabled(Event& event, bool timed) {
  const int self = running_;
  Thread& me = threads_[self];
  me.waits_at = &event;
  me.timed = timed;
  me.woken = false;
  const bool must_wait = !CanProceed(self);
  if (!takes_steps_ && must_wait && !timed && !listener_.OnIdle())
    listener_.OnStall(Stall::kDeadlock, &event);
  if (timed) [[unlikely]] {
    StartTimer(event);
  } else if (event.kind == EventKind::kWait ||
             event.kind == EventKind::kTryLock) {
    summary_.ignored_a_timeout |= event.deadline != kNever;
  }
  if (!takes_steps_ ||
      (!must_wait && event.switching == Switching::kIfBlocked)) {
    me.waits_at = nullptr;
    if (!takes_steps_) CountAlone(event);
    return !must_wait;
  }
  Sharing::Use use = Arrive(event);
  use.shared |= must_wait;
  if (must_wait && (!timed || timers_[self].held_back) && loops_.probing())
    loops_.Stopped(self);
  if (!std::exchange(me.has_step, false) || must_wait) {
    // While it need not wait and has the turn, it is enabled like any other.
    waiting_ += must_wait ? 1 : 0;
    const int next = PickNext(use, /*yields=*/must_wait, &event);
    waiting_ += must_wait ? 0 : 1;
    SwitchTo(next);
    --waiting_;
  }
  const bool proceeds = !timed || CanProceed(self);
  me.waits_at = nullptr;
  Depart(event);
  if (!proceeds) NoteTimeout(event);
  summary_.outlived_deadline |= timed && proceeds && timers_[self].held_back &&
                                !timers_[self].rationed &&
                                event.timeout >= VirtualClock::kSecond &&
                                clock_.Peek() > timers_[self].deadline;
  return proceeds;
}

[[gnu::always_inline]] inline Sharing::Use Scheduler::Arrive(Event& event) {
  threads_[running_].stack_limit = threads_[running_].event = &event;
  Sharing::Use use;
  if (plan_.is_directed) return use;
  if (event.switching == Switching::kIfShared && event.object != nullptr) {
    use = sharing_.Note(heap_.StableAddress(event.object), running_,
                        event.kind != EventKind::kLoad &&
                            event.kind != EventKind::kKernelRead &&
                            event.kind != EventKind::kRead);
    if (use.newly_shared) [[unlikely]]
      summary_.found_sharing |= plan_.skips_private_accesses || plan_.is_aside;
  }
  next_[running_] = {event.object, event.MayChange()};
  if (plan_.keeps_trail) {
    next_steps_[running_] = {
        heap_.StableAddress(event.object) / kWordBytes,
        event.code,
        event.stack,
        event.thread,
        event.kind,
        event.MayChange() || event.kind == EventKind::kWait};
  }
  // A thread that keeps storing to a word of its own, as to a hazard pointer,
  // would seem to be going round.
  const bool own_store = !use.shared && event.kind == EventKind::kStore;
  if ((!own_store || loops_.probing()) && loops_.InLoop(event))
    WatchLoop(event);
  return use;
}

[[gnu::noinline]] void Scheduler::WatchLoop(const Event& event) {
  if (overruled_) return;
  const Loops::State state =
      loops_.Classify(event, plan_.probes_loops && !fairness_.taking_turns());
  summary_.probed_a_loop |= loops_.probing();
  if (state == Loops::State::kSpinTop) {
    threads_[running_].spins_in = spin_round_;
    any_spinning_ = true;
  }
  if (fairness_.overdue()) return;
  if (state == Loops::State::kSpinTop) listener_.OnStall(Stall::kSpin, &event);
  if (state == Loops::State::kDeep) listener_.OnStall(Stall::kLongLoop, &event);
}

[[gnu::always_inline]] inline void Scheduler::Depart(Event& event) {
  event.is_step = !fairness_.overdue() && !overruled_;
  if (plan_.keeps_trail && next_steps_[running_].word != 0 &&
      trail_.size() < kLongestTrail)
    trail_.emplace_back(next_steps_[running_]).number = summary_.steps;
  if (!any_spinning_ || !event.MayChange()) return;
  // Threads that spin by writing must not keep waking each other.
  const Loops::State state = loops_.state(running_);
  if (state != Loops::State::kSpinTop && state != Loops::State::kSpinBody)
    StopSpinning();
}

// It depends on nothing that a search and its replay differ in, so both leave
// the same steps out of the log.
[[gnu::always_inline]] inline void Scheduler::WatchChanges() {
  constexpr uint64_t kStepsBetweenSignsOfLife = 1024;
  if (fairness_.now() % kStepsBetweenSignsOfLife == 0)
    listener_.OnStall(Stall::kStillRunning, nullptr);
  if (std::exchange(changes_seen_, runtime_.changes()) == runtime_.changes())
    return;
  fairness_.OnChange();
  if (fairness_.MayStartAgain() && summary_.steps < Fairness::kMostLoggedSteps)
    fairness_.OnReturn();
}

[[gnu::noinline]] void Scheduler::WatchLongCall(Event* event) {
  if (fairness_.steps() % kStepsBetweenIdleChecks == 0) listener_.OnIdle();
  if (free_form_) WatchChanges();
  if (!fairness_.overdue()) return;
  threads_[running_].event = event;
  summary_.overdue |= live_.size() > 1;
  if (fairness_.steps() == Fairness::kStepsUntilOverdue + 1)
    listener_.OnStall(Stall::kOverdue, event);
  const bool waits = event != nullptr && (event->kind == EventKind::kWait ||
                                          event->kind == EventKind::kYield);
  if (const std::optional<Stall> stall = fairness_.JudgeOverdue(
          running_, event != nullptr ? event->object : nullptr, waits))
    listener_.OnStall(*stall, event);
}

bool Scheduler::TrySpurious(Event& event) {
  if (!has_spurious_events_ || !takes_steps_ || !asks_strategy()) return false;
  ++summary_.spurious_chances;
  if (!plan_.offers_spurious_events) return false;
  event.spurious = Ask(Choice::Kind::kSpurious, event.spurious_outcomes + 1);
  if (event.spurious != 0) log_.Add(Choice::Kind::kSpurious, event.spurious);
  return event.spurious != 0;
}

bool Scheduler::IsInDeadFrame(const Event& event) const {
  const int owner = table_.OwnerOfStack(event.object, live_);
  // A sanitizer may have put other memory there, and the stacks elsewhere.
  if (owner == kNoThread)
    return IsOnFixedStack(reinterpret_cast<uintptr_t>(&event));
  const void* limit = owner == running_ ? &event : threads_[owner].stack_limit;
  // The thread may be on a stack of the target's own making.
  return event.object < limit && table_.OwnerOfStack(limit, live_) == owner;
}

[[gnu::noinline]] bool Scheduler::OthersAreIdle(int thread) const {
  for (const int other : live_) {
    if (other != thread && !Spins(other) &&
        (threads_[other].waits_at == nullptr || CanProceed(other)))
      return fairness_.taking_turns();
  }
  return true;
}

// A child process that was started meanwhile may write to a waiter's pipe.
bool Scheduler::WakeWaitersOnOutside() {
  bool any = false;
  for (const int thread : live_) {
    Thread& other = threads_[thread];
    if (other.waits_at != nullptr && other.waits_at->awaits_files &&
        !other.woken && other.waits_at->files->HasOpenedUp())
      any = other.woken = true;
  }
  return any;
}

std::vector<int> Scheduler::Waiters(const void* object) const {
  std::vector<int> waiters;
  for (const int thread : waiting_ > 0 ? Threads(live_) : Threads()) {
    const Thread& other = threads_[thread];
    if (other.waits_at != nullptr && other.waits_at->kind == EventKind::kWait &&
        other.waits_at->object == object && !other.woken)
      waiters.push_back(thread);
  }
  return waiters;
}

std::vector<Scheduler::Blocked> Scheduler::BlockedThreads() const {
  std::vector<Blocked> blocked;
  for (const int thread : live_) {
    const Event* event = threads_[thread].waits_at;
    if (event == nullptr || CanProceed(thread)) continue;
    blocked.push_back({event,
                       event->kind == EventKind::kJoin
                           ? std::vector{event->other_thread}
                       : event->kind == EventKind::kWait
                           ? std::vector<int>()
                           : locks_.Holders(event->object, event->mode),
                       threads_[thread].timed});
  }
  return blocked;
}

// To leave a thread that `yields` is no preemption. One that cannot go on
// yields.
[[gnu::always_inline]] inline int Scheduler::PickNext(Sharing::Use use,
                                                      bool yields,
                                                      Event* event) {
  if (plan_.is_directed) return PickDirected(yields);
  if (supervisor_ != nullptr) [[unlikely]] {
    const int next = supervisor_->Overrule(event);
    overruled_ = next != kNoThread;
    if (overruled_) return next;
  }
  if (!use.first_visit || fairness_.overdue()) {
    const Loops::State state = loops_.state(running_);
    fairness_.Count(running_, state == Loops::State::kBounded ||
                                  state == Loops::State::kDeep ||
                                  state == Loops::State::kProbed);
    if (fairness_.overdue()) [[unlikely]]
      return PickOverdue(event);
    if (free_form_) WatchChanges();
  }
  const bool keeps_going = !use.shared && plan_.skips_private_accesses &&
                           !Spins(running_) && !fairness_.taking_turns();
  const int next = keeps_going || loops_.probing() ? running_ : Pick(yields);
  Thread& chosen = threads_[next];
  chosen.spins_in = 0;
  // It is filled in place, since a copy would wait for the stores to its parts.
  Choice& step = log_.choices.emplace_back();
  step.kind = Choice::Kind::kThread;
  step.operation = chosen.operation;
  step.value = next;
  step.preempts = !yields && next != running_;
  summary_.preemptions += step.preempts ? 1 : 0;
  ++summary_.steps;
  return next;
}

[[gnu::always_inline]] inline Threads Scheduler::Enabled() {
  if (waiting_ == 0) return live_;
  enabled_.Clear();
  for (const int thread : live_) enabled_.AppendIf(IsEnabled(thread), thread);
  return enabled_;
}

[[gnu::always_inline]] inline Threads Scheduler::Ready(Threads enabled) {
  if (!any_spinning_) return enabled;
  ready_.Clear();
  for (const int thread : enabled) ready_.AppendIf(!Spins(thread), thread);
  return ready_;
}

[[gnu::always_inline]] inline int Scheduler::Pick(bool yields) {
  if (any_long_wait_) [[unlikely]]
    WatchLongWaits();
  const Threads enabled = Enabled();
  Threads ready = Ready(enabled);
  // Loops that keep changing memory are at work, so they need not take turns.
  if (ready.empty() && fairness_.ChangedWithin(Fairness::kStepsUntilTurns))
      [[unlikely]] {
    StopSpinning();
    ready = enabled;
  }
  Offer offer{{enabled.data(), enabled.size()},
              {ready.data(), ready.size()},
              yields || Spins(running_) ? kNoThread : running_,
              loops_.state(running_) == Loops::State::kDeep,
              yields,
              summary_.steps,
              next_.data(),
              next_steps_.data()};
  if (ready.empty() || fairness_.taking_turns()) [[unlikely]] {
    OfferNextInTurn(offer);
    offer.running =
        !yields && Contains(offer.ready, running_) ? running_ : kNoThread;
  }
  ++summary_.picks;
  if (offered_deadline_ || (any_long_wait_ && plan_.setting.commuting_steps))
      [[unlikely]]
    return PickWithLongWaits(offer);
  return strategy_->Pick(offer);
}

[[gnu::noinline]] int Scheduler::PickDirected(bool yields) {
  if (any_long_wait_) [[unlikely]]
    WatchLongWaits();
  if (Enabled().empty() && !Unblock())
    listener_.OnStall(Stall::kDeadlock, nullptr);
  const Threads enabled = Enabled();
  const int next =
      strategy_->Pick({enabled, enabled, yields ? kNoThread : running_,
                       /*deep_in_loop=*/false, yields, summary_.steps,
                       next_.data(), next_steps_.data()});
  ++summary_.steps;
  log_.Add(Choice::Kind::kThread, next);
  return next;
}

[[gnu::noinline]] void Scheduler::OfferNextInTurn(Offer& offer) {
  const bool stuck = offer.ready.empty();
  if ((stuck || fairness_.turn_is_over()) && Unblock()) {
    offer.ready = Ready(offer.enabled = Enabled());
    if (stuck) return;
  }
  if (offer.enabled.empty()) listener_.OnStall(Stall::kDeadlock, nullptr);
  if (fairness_.taking_turns()) listener_.OnStall(Stall::kTakingTurns, nullptr);
  const int next = fairness_.NextInTurn(offer.enabled, running_);
  ready_.Clear();
  ready_.Insert(next);
  offer.ready = ready_;
  if (fairness_.Starved(offer.enabled)) offer.enabled = offer.ready;
}

// Nothing is logged, since nothing is chosen.
[[gnu::noinline]] int Scheduler::PickOverdue(Event* event) {
  WatchLongCall(event);
  if (any_long_wait_) WatchLongWaits();
  if (Enabled().empty() && !Unblock())
    listener_.OnStall(Stall::kDeadlock, nullptr);
  return fairness_.NextInTurn(Enabled(), running_);
}

void Scheduler::SwitchTo(int thread) {
  const int self = std::exchange(running_, thread);
  if (thread != self) table_.fiber(self).SwitchTo(table_.fiber(thread));
}

}  // namespace linstress

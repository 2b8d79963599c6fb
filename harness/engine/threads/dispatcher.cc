#include "harness/engine/threads/dispatcher.h"

#include <utility>

namespace linstress {
namespace {

using internal::Access;
using internal::AccessKind;
using Place = Loops::Place;

// As a kind of call: the whole life of a thread that the structure started.
constexpr int kSpawnedKind = -100;

bool Changes(AccessKind kind) {
  return kind != AccessKind::kLoad && kind != AccessKind::kYield &&
         kind != AccessKind::kFence && kind != AccessKind::kWait;
}

}  // namespace

Dispatcher::Dispatcher(BlindSpots& blind_spots)
    : blind_spots_(blind_spots), caller_(Fiber::Current()) {}

std::optional<Finding> Dispatcher::Run(Strategy& strategy, Observer* observer) {
  strategy_ = &strategy;
  observer_ = observer;
  explaining_ = observer != nullptr && observer->explains();
  observing_ = explaining_ && spawned_ != 0;
  schedule_.steps.clear();
  schedule_.choices.clear();
  schedule_.setting = {.weak_memory = strategy.setting.weak_memory};
  inherited_ = spawned_;
  live_ = Only(kMainThread) | spawned_;
  waiting_ &= spawned_;
  workers_ = spinning_ = 0;
  locks_.KeepOnly(spawned_);
  stacks_.StartExecution();
  loops_.StartExecution();
  for (Threads rest = spawned_; rest != 0; rest &= rest - 1)
    loops_.StartOperation(Nth(rest, 0), 0, kSpawnedKind);
  fairness_ = {};
  picks_ = 0;

  thread_ = kMainThread;
  caller_->SwitchTo(*threads_[kMainThread].fiber);
  observing_ = false;
  if (finding_) Abandon();
  return std::exchange(finding_, std::nullopt);
}

void Dispatcher::Abort(Finding finding) {
  finding_ = std::move(finding);
  Finish();
}

// A pool that was there before is left as it is, since later executions need
// it.
void Dispatcher::Abandon() {
  spawned_ &= inherited_ & ~Only(thread_);
  for (int thread = 0; thread < kAllThreads; ++thread) {
    std::unique_ptr<Fiber>& fiber = threads_[thread].fiber;
    if (fiber == nullptr || (spawned_ & Only(thread)) != 0) continue;
    if (!fiber->ending())
      fiber->Restart();
    else if ((live_ & Only(thread)) != 0)
      static_cast<void>(fiber.release());  // It is among its destructors.
  }
}

void Dispatcher::HandTo(int thread) {
  live_ = Only(thread) | spawned_;
  SwitchTo(thread);
}

void Dispatcher::RunWorkers(Threads workers) {
  if (workers == 0) return;
  workers_ = workers;
  live_ = workers | spawned_;
  for (Threads rest = workers; rest != 0; rest &= rest - 1) {
    threads_[Nth(rest, 0)].operation = 0;
    intents_[Nth(rest, 0)] = {};
  }
  Reschedule({}, /*yields=*/false);
}

void Dispatcher::AwaitNextOperation(bool finished) {
  intents_[thread_] = {};
  if (finished) {
    workers_ &= ~Only(thread_);
    live_ &= ~Only(thread_);
    if (workers_ == 0) return HandTo(kMainThread);
  }
  Reschedule({}, /*yields=*/false);
}

void Dispatcher::BeginCall(int index, int kind) {
  threads_[thread_].fresh = workers_ != 0;
  loops_.StartOperation(thread_, index, kind);
}

void Dispatcher::EndCall() {
  loops_.Stopped(thread_);
  fairness_.Returned();
  spinning_ = 0;
  ++returns_;
}

void Dispatcher::LingerAfterCall() {
  if (std::exchange(threads_[thread_].fresh, false))
    schedule_.steps.back().idle = true;
}

void Dispatcher::LingerBeforeReturn() {
  if (workers_ == 0) return;
  loops_.Stopped(thread_);
  intents_[thread_] = {};
  Reschedule({}, /*yields=*/false);
  schedule_.steps.back().idle = true;
}

// A long constructor is not the workers' delay. A short one counts, as it did
// in the hangs that stored schedules hold.
void Dispatcher::EndConstruction() {
  if (fairness_.steps() > Fairness::kStepsUntilTurns || !alone()) EndCall();
}

void Dispatcher::AddSpawned(int thread) {
  spawned_ |= Only(thread);
  inherited_ &= ~Only(thread);
  live_ |= Only(thread);
  threads_[thread].fresh = true;
  intents_[thread] = {};
  loops_.StartOperation(thread, 0, kSpawnedKind);
  observing_ |= explaining_;
}

Fiber& Dispatcher::EndSpawned() {
  loops_.Stopped(thread_);
  spinning_ = 0;
  spawned_ &= ~Only(thread_);
  live_ &= ~Only(thread_);
  thread_ = PickNext({}, /*yields=*/false);
  return *threads_[thread_].fiber;
}

void Dispatcher::StepAmongOthers(const Access& access, Reach reach) {
  Arrive(access, reach);
  // TestSync::Yield() is only a named point.
  if (!std::exchange(threads_[thread_].fresh, false))
    Reschedule(reach,
               access.kind == AccessKind::kYield && access.code != nullptr);
  Depart(access);
}

bool Dispatcher::StepWhen(const Access& access, Need need, Reach reach,
                          bool always) {
  const int self = thread_;
  Thread& me = threads_[self];
  me.need = need;
  me.waits_at = &access;
  me.woken = false;
  const bool must_wait = !IsMet(self);
  if (alone()) {
    CountAlone();
    if (must_wait && !need.timed) ReportDeadlock(Only(self));
    return !must_wait;
  }
  if (!must_wait && !always) return true;
  Arrive(access, reach);
  waiting_ |= Only(self);
  if (must_wait && !need.timed && loops_.probing()) loops_.Stopped(self);
  if (!std::exchange(me.fresh, false) || must_wait)
    Reschedule({reach.shared || must_wait, reach.new_ground}, must_wait);
  waiting_ &= ~Only(self);
  Depart(access);
  return !need.timed || IsMet(self);
}

[[gnu::always_inline]] inline void Dispatcher::Arrive(const Access& access,
                                                      Reach reach) {
  intents_[thread_] = {access.address, Changes(access.kind)};
  // A thread that keeps storing to a word of its own, as to a hazard pointer,
  // would seem to be going round.
  const bool own_store = !reach.shared && access.kind == AccessKind::kStore;
  if ((!own_store || loops_.probing()) && loops_.InLoop(thread_, access))
    WatchLoop(access);
}

[[gnu::noinline]] void Dispatcher::WatchLoop(const Access& access) {
  const Place place = loops_.Classify(
      thread_, access, fairness_.taking_turns() ? nullptr : strategy_);
  if (place == Place::kWaits) {
    spinning_ |= Only(thread_);
    blind_spots_.NoteWait(access);
  } else if (place == Place::kDeep) {
    blind_spots_.NoteLongLoop(access);
  }
}

[[gnu::always_inline]] inline void Dispatcher::Depart(const Access& access) {
  // Threads that wait by writing must not keep waking each other.
  if (const Place place = loops_.place(thread_);
      Changes(access.kind) && place != Place::kWaits &&
      place != Place::kStillWaiting) {
    spinning_ = 0;
  }
  if (observing_) observer_->BeforeAccess(thread_, access);
}

Threads Dispatcher::Sleepers(const void* address) const {
  Threads sleepers = 0;
  for (Threads rest = waiting_; rest != 0; rest &= rest - 1) {
    const Thread& other = threads_[Nth(rest, 0)];
    if (other.need.of == Need::Of::kWakeUp && !other.woken &&
        other.waits_at->address == address)
      sleepers |= Only(Nth(rest, 0));
  }
  return sleepers;
}

uint32_t Dispatcher::Choose(uint32_t count) {
  return schedule_.choices.emplace_back(strategy_->Choose(count));
}

[[gnu::always_inline]] inline bool Dispatcher::IsMet(int thread) const {
  const Thread& waiter = threads_[thread];
  const void* address = waiter.waits_at->address;
  const Need::Of of = waiter.need.of;
  // A holder with no scheduler lets go in its own time.
  if (of == Need::Of::kPolicyMutex)
    return static_cast<const internal::OwnedMutex*>(address)->holder() < 0;
  if (of == Need::Of::kLock || of == Need::Of::kSharedLock)
    return locks_.Admits(address, of == Need::Of::kSharedLock);
  if (of == Need::Of::kWakeUp) return waiter.woken;
  return of == Need::Of::kEndOfThread
             ? (spawned_ & Only(waiter.need.thread)) == 0
             : IsQuiet();
}

bool Dispatcher::IsQuiet() const {
  for (Threads rest = spawned_ & ~spinning_; rest != 0; rest &= rest - 1) {
    if ((waiting_ & Only(Nth(rest, 0))) == 0 || IsMet(Nth(rest, 0)))
      return fairness_.taking_turns();
  }
  return true;
}

[[gnu::always_inline]] inline Threads Dispatcher::Enabled() const {
  Threads enabled = live_;
  for (Threads rest = waiting_; rest != 0; rest &= rest - 1) {
    const int thread = std::countr_zero(rest);
    if (!IsMet(thread) && !threads_[thread].need.timed)
      enabled &= ~Only(thread);
  }
  return enabled;
}

// To leave a thread that `yields` is no preemption.
[[gnu::always_inline]] inline int Dispatcher::PickNext(Reach reach,
                                                       bool yields) {
  const Place place = loops_.place(thread_);
  const bool keeps_going = !reach.shared && !strategy_->picks_every_step &&
                           (spinning_ & Only(thread_)) == 0;
  if (!reach.new_ground) {
    fairness_.Count(thread_, place == Place::kBounded ||
                                 place == Place::kDeep ||
                                 place == Place::kProbed);
  }
  int next = thread_;
  if (!loops_.probing() && (!keeps_going || fairness_.taking_turns())) {
    const Threads enabled = Enabled();
    Strategy::Standing& standing = strategy_->standing;
    ++picks_;
    if ((enabled & ~spinning_) == standing.ready && standing.times > 0 &&
        !fairness_.taking_turns()) {
      --standing.times;
      next = standing.thread;
    } else {
      next = Ask(enabled, yields);
    }
  }
  spinning_ &= ~Only(next);
  schedule_.steps.push_back(
      {static_cast<uint8_t>(next), threads_[next].operation});
  return next;
}

[[gnu::noinline]] int Dispatcher::Ask(Threads enabled, bool yields) {
  if (enabled == 0) ReportDeadlock(waiting_);
  Offer offer{enabled, enabled & ~spinning_, kNoThread,
              loops_.place(thread_) == Place::kDeep, intents_.data()};
  if (fairness_.taking_turns() || offer.ready == 0) OfferNextInTurn(offer);
  if ((offer.ready & Only(thread_)) != 0 && !yields) offer.running = thread_;
  return strategy_->Pick(offer);
}

void Dispatcher::OfferNextInTurn(Offer& offer) {
  if (fairness_.steps() > Fairness::kStepsUntilHang) ReportHang(offer.enabled);
  if (fairness_.taking_turns()) blind_spots_.NoteTurns();
  offer.ready = Only(fairness_.NextInTurn(offer.enabled, thread_));
  if (fairness_.Starved(offer.enabled)) offer.enabled = offer.ready;
}

[[gnu::always_inline]] inline void Dispatcher::Reschedule(Reach reach,
                                                          bool yields) {
  SwitchTo(PickNext(reach, yields));
}

void Dispatcher::SwitchTo(int thread) {
  const int self = std::exchange(thread_, thread);
  if (thread != self) threads_[self].fiber->SwitchTo(*threads_[thread].fiber);
}

std::string Dispatcher::NameOf(const Access& access) const {
  const bool slow = access.code != nullptr && access.site.name[0] == 0;
  return explaining_ || !slow ? stacks_.LocationOf(access).site : "";
}

void Dispatcher::AddScene(Finding& finding, Scene scene, Code code,
                          uint32_t stack) const {
  if (!explaining_ || code == nullptr) return;
  scene.stack = stacks_.Unwind(code, stack);
  finding.scenes.push_back(std::move(scene));
}

}  // namespace linstress

#include "harness/explore/executor.h"

#include <cstdlib>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "checker/util/escape.h"
#include "checker/util/text.h"
#include "harness/failure/lock_wait.h"
#include "harness/runtime/site_name.h"
#include "harness/util/fatal_signals.h"

namespace linstress {
namespace {

using internal::Access;
using internal::AccessKind;

using Place = Loops::Place;

// The kind of a background step, which is none of the model's.
constexpr int kBackgroundKind = -1;

// By one of the scheduler's threads. Any other holder lets go in its own time.
bool IsHeldHere(const internal::OwnedMutex& mutex) {
  return mutex.holder() >= 0;
}

}  // namespace

Executor::Executor(const Target& target, InstanceOptions options,
                   BlindSpots& blind_spots)
    : target_(target),
      options_(options),
      roles_(target),
      blind_spots_(blind_spots),
      history_(HistoryOf(target)) {}

Executor::~Executor() {
  for (const Allocation& allocation : allocations_)
    std::free(allocation.memory);
}

void Executor::SetProgram(const Program& program) {
  program_ = &program;
  loops_.StartProgram();
}

std::optional<Finding> Executor::Run(Strategy& strategy, Observer* observer) {
  for (const Allocation& allocation : allocations_)
    std::free(allocation.memory);
  allocations_.clear();
  history_.operations().clear();
  schedule_.steps.clear();
  schedule_.choices.clear();
  strategy_ = &strategy;
  observer_ = observer;
  unfinished_ = wanting_ = spinning_ = 0;
  loops_.StartExecution();
  fairness_ = {};
  picks_ = 0;
  clock_ = 0;
  for (Thread& thread : threads_) thread.operation = 0;

  set_thread(kMainThread);
  Scheduler* const outer = std::exchange(internal::current_scheduler, this);
  caller_.SwitchTo(FiberOf(kMainThread));
  internal::current_scheduler = outer;
  set_observing(false);
  if (finding_) {
    // Its locks are held and its links half made, so it cannot be destroyed.
    static_cast<void>(instance_.release());
    for (Thread& thread : threads_) {
      if (thread.fiber != nullptr) thread.fiber->Restart();
    }
  }
  return std::exchange(finding_, std::nullopt);
}

void Executor::Abort(Finding finding) {
  finding_ = std::move(finding);
  FiberOf(thread()).SwitchTo(caller_);
}

Fiber& Executor::FiberOf(int thread) {
  std::unique_ptr<Fiber>& fiber = threads_[thread].fiber;
  if (fiber == nullptr) {
    fiber = std::make_unique<Fiber>([this, thread] {
      Guarded(thread == kMainThread ? &Executor::RunMain
                                    : &Executor::RunWorker);
    });
  }
  return *fiber;
}

// Each pass of the loop is one execution's work for this fiber.
void Executor::Guarded(void (Executor::*body)()) {
  std::string what;
  try {
    while (true) (this->*body)();
  } catch (...) {
    what = DescribeCurrentException();
  }
  Abort({FailureKind::kCrash,
         absl::StrCat(Printable(what), ", in ", ThreadName(thread()))});
}

void Executor::RunMain() {
  instance_ = target_.make(options_);
  // A long constructor is not the workers' delay. A short one counts, as it did
  // in the hangs that stored schedules hold.
  if (fairness_.steps() > Fairness::kStepsUntilTurns) fairness_.Returned();
  for (size_t i = 0; i < program_->setup.size();)
    i += Perform(program_->setup[i]) ? 2 : 1;
  Validate();
  if (observer_ != nullptr) observer_->OnStart(*instance_);
  set_observing(observer_ != nullptr);

  for (size_t worker = 0; worker < program_->threads.size(); ++worker) {
    if (!program_->threads[worker].empty())
      unfinished_ |= Only(static_cast<int>(worker));
  }
  if (program_->sys_operations > 0) unfinished_ |= Only(kSysThread);
  Reschedule();

  Validate();
  final_reads_.clear();
  const std::span<const Operation> done = history_.operations();
  roles_.AddFinalReads({&done, 1}, final_reads_);
  for (const Operation& op : final_reads_) Perform(op);
  Validate();
  set_observing(false);
  instance_.reset();
  FiberOf(kMainThread).SwitchTo(caller_);
}

void Executor::RunWorker() {
  const int self = thread();
  const size_t count = self == kSysThread ? program_->sys_operations
                                          : program_->threads[self].size();
  const uint8_t index = threads_[self].operation;
  if (self == kSysThread) {
    BeginOperation(kBackgroundKind);
    instance_->Background();
    EndOperation();
  } else if (Perform(program_->threads[self][index])) {
    ++threads_[self].operation;
  }
  if (++threads_[self].operation == count) unfinished_ &= ~Only(self);
  Reschedule();
}

void Executor::Validate() {
  const bool was_observing = observing();
  set_observing(false);
  const std::string wrong = instance_->Validate();
  set_observing(was_observing);
  if (!wrong.empty())
    Abort({FailureKind::kInvariant,
           "Validate failed: " + Printable(wrong, SIZE_MAX)});
}

// What one thread alone may call, the main thread calls in its name.
int Executor::LabelOnMain(uint16_t kind) const {
  const int workers = static_cast<int>(program_->threads.size());
  if (roles_.Group(kind) == Roles::kAnyThread) return workers;
  for (int worker = 0; worker < workers; ++worker) {
    for (const Operation& op : program_->threads[worker]) {
      if (roles_.Group(op.kind) == roles_.Group(kind)) return worker;
    }
  }
  return workers;
}

bool Executor::Perform(const Operation& planned) {
  const int self = thread();
  std::vector<Operation>& operations = history_.operations();
  const size_t index = operations.size();
  Operation& called = operations.emplace_back(planned);
  called.thread = self == kMainThread ? LabelOnMain(planned.kind) : self;
  called.line = index + 2;
  called.call_time = ++clock_;
  called.pending = true;
  BeginOperation(planned.kind);
  if (observing()) observer_->OnCall(self, called);

  std::string text;
  const Value result = instance_->Apply(planned, text);

  Operation& returned = operations[index];
  returned.set_result(
      result.type == Value::Type::kString ? history_.Intern(text) : result);
  returned.return_time = ++clock_;
  returned.pending = false;
  if (self != kMainThread)
    blind_spots_.site_use().Note(planned.kind, !threads_[self].fresh);
  EndOperation();
  if (observing()) observer_->OnReturn(self, returned);
  return roles_.SkipsNext(returned);
}

void Executor::BeginOperation(int kind) {
  threads_[thread()].fresh = true;
  loops_.StartOperation(thread(), threads_[thread()].operation, kind);
}

void Executor::EndOperation() {
  loops_.Stopped(thread());
  fairness_.Returned();
  spinning_ = 0;
}

void Executor::Before(const Access& access) {
  ++accesses_;
  const int self = thread();
  if (self == kMainThread) {
    fairness_.Count(self, /*in_bounded_loop=*/true);
    if (fairness_.steps() > Fairness::kStepsUntilHang * 100) {
      Abort({FailureKind::kHang,
             "main never finished, with no other thread running"});
    }
    return;
  }
  Thread& me = threads_[self];
  if (loops_.InLoop(self, access)) WatchLoops(access);
  bool must_wait = false;
  if (access.kind == AccessKind::kLock) {
    me.wants = static_cast<const internal::OwnedMutex*>(access.address);
    me.wants_at = access.site;
    wanting_ |= Only(self);
    must_wait = IsHeldHere(*me.wants);
    if (must_wait && loops_.probing()) loops_.Stopped(self);
  }
  if (!std::exchange(me.fresh, false) || must_wait) Reschedule();
  wanting_ &= ~Only(self);
  // Threads that wait by writing must not keep waking each other.
  if (const Place place = loops_.place(self);
      access.kind != AccessKind::kLoad && access.kind != AccessKind::kYield &&
      place != Place::kWaits && place != Place::kStillWaiting) {
    spinning_ = 0;
  }
  if (observing()) observer_->BeforeAccess(self, access);
}

void Executor::WatchLoops(const Access& access) {
  const Place place = loops_.Classify(
      thread(), access, fairness_.taking_turns() ? nullptr : strategy_);
  if (place == Place::kWaits) {
    spinning_ |= Only(thread());
    blind_spots_.NoteWait(access.site);
  } else if (place == Place::kDeep) {
    blind_spots_.NoteLongLoop(access.site);
  }
}

void Executor::After(const Access& access, internal::AccessValue value) {
  observer_->OnAccess(thread(), access, value);
}

// Workers are not picked while they wait for one another, so this is the main
// thread, or a wait for a thread of the target's own.
void Executor::Blocked(const Access& access, int holder, unsigned tries) {
  if (holder == internal::OwnedMutex::kOutsider)
    return internal::BackOff(tries);
  threads_[thread()].wants =
      static_cast<const internal::OwnedMutex*>(access.address);
  threads_[thread()].wants_at = access.site;
  wanting_ |= Only(thread());
  Abort({FailureKind::kDeadlock, DescribeWaits()});
}

uint32_t Executor::Choose(uint32_t count) {
  return schedule_.choices.emplace_back(strategy_->Choose(count));
}

void Executor::UseAfterFree(const Access& access) {
  Abort({FailureKind::kCrash,
         absl::StrCat("use after free at ", SiteName(access.site), ", in ",
                      ThreadName(thread()))});
}

void Executor::Reschedule() {
  if (unfinished_ == 0) return SwitchTo(kMainThread);
  const Threads enabled = Enabled();
  if (enabled == 0) Abort({FailureKind::kDeadlock, DescribeWaits()});
  const Place place = loops_.place(thread());
  fairness_.Count(thread(), place == Place::kBounded || place == Place::kDeep ||
                                place == Place::kProbed);
  int next = thread();
  if (!loops_.probing()) {
    Offer offer{enabled, enabled & ~spinning_, kNoThread,
                place == Place::kDeep};
    if (fairness_.taking_turns() || offer.ready == 0) OfferNextInTurn(offer);
    if ((offer.ready & Only(thread())) != 0) offer.running = thread();
    ++picks_;
    next = strategy_->Pick(offer);
  }
  spinning_ &= ~Only(next);
  schedule_.steps.push_back(
      {static_cast<uint8_t>(next), threads_[next].operation});
  SwitchTo(next);
}

Threads Executor::Enabled() const {
  Threads enabled = unfinished_;
  for (Threads rest = wanting_; rest != 0; rest &= rest - 1) {
    const int thread = std::countr_zero(rest);
    if (IsHeldHere(*threads_[thread].wants)) enabled &= ~Only(thread);
  }
  return enabled;
}

void Executor::OfferNextInTurn(Offer& offer) {
  if (fairness_.steps() > Fairness::kStepsUntilHang) ReportHang(offer.enabled);
  if (fairness_.taking_turns()) blind_spots_.NoteTurns();
  offer.ready = Only(fairness_.NextInTurn(offer.enabled, thread()));
  if (fairness_.Starved(offer.enabled)) offer.enabled = offer.ready;
}

void Executor::ReportHang(Threads enabled) {
  std::vector<std::string> names;
  for (Threads rest = enabled; rest != 0; rest &= rest - 1)
    names.push_back(ThreadName(Nth(rest, 0)));
  Abort({FailureKind::kHang,
         absl::StrCat(absl::StrJoin(names, ", "), " took ",
                      Count(Fairness::kStepsUntilHang, "step"),
                      " under a fair schedule, and no operation returned")});
}

void Executor::SwitchTo(int thread) {
  const int self = Scheduler::thread();
  if (thread == self) return;
  set_thread(thread);
  threads_[self].fiber->SwitchTo(FiberOf(thread));
}

std::string Executor::DescribeWaits() const {
  std::vector<std::string> waits;
  for (Threads rest = wanting_; rest != 0; rest &= rest - 1) {
    const int thread = Nth(rest, 0);
    const int holder = threads_[thread].wants->holder();
    waits.push_back(
        LockWait{ThreadName(thread), SiteName(threads_[thread].wants_at),
                 ThreadName(holder), (unfinished_ & Only(holder)) == 0}
            .Describe());
  }
  return absl::StrJoin(waits, "; ");
}

}  // namespace linstress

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

// After so many steps with no return the threads take turns, whatever the
// strategy wants; after so many more it is a hang.
constexpr uint64_t kStepsUntilFair = 1'000;
constexpr uint64_t kStepsUntilHang = 100'000;

}  // namespace

bool Executor::SpinDetector::Repeats(const Access& access) {
  // By its text, since builds differ in which literals share an address.
  if (access.address == mark_.address && access.kind == mark_.kind &&
      access.site.line == mark_.site.line &&
      std::strcmp(access.site.name, mark_.site.name) == 0) {
    since_mark_ = 0;
    ++repeats_;
    return looping();
  }
  if (++since_mark_ > window_) {
    mark_ = access;
    window_ = 2 * window_ + 1;
    since_mark_ = 0;
    repeats_ = 0;
  }
  return false;
}

Executor::Executor(const Target& target)
    : target_(target), roles_(target), history_(target.model) {}

Executor::~Executor() {
  for (const Allocation& allocation : allocations_)
    std::free(allocation.memory);
}

std::optional<Finding> Executor::Run(const Program& program, Strategy& strategy,
                                     Observer* observer) {
  for (const Allocation& allocation : allocations_)
    std::free(allocation.memory);
  allocations_.clear();
  history_.operations().clear();
  schedule_.steps.clear();
  schedule_.choices.clear();
  program_ = &program;
  strategy_ = &strategy;
  observer_ = observer;
  unfinished_ = wanting_ = spinning_ = 0;
  steps_without_return_ = turn_left_ = 0;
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
  instance_ = target_.make({.chaos = true});
  for (const Operation& op : program_->setup) Perform(op);
  if (observer_ != nullptr) observer_->OnStart(*instance_);
  set_observing(observer_ != nullptr);

  for (size_t worker = 0; worker < program_->threads.size(); ++worker) {
    if (!program_->threads[worker].empty())
      unfinished_ |= Only(static_cast<int>(worker));
  }
  if (program_->sys_operations > 0) unfinished_ |= Only(kSysThread);
  Reschedule();

  final_reads_.clear();
  const std::span<const Operation> done = history_.operations();
  roles_.AddFinalReads({&done, 1}, final_reads_);
  for (const Operation& op : final_reads_) Perform(op);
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
    BeginOperation();
    instance_->Background();
    EndOperation();
  } else {
    Perform(program_->threads[self][index]);
  }
  if (++threads_[self].operation == count) unfinished_ &= ~Only(self);
  Reschedule();
}

void Executor::Perform(const Operation& planned) {
  const int self = thread();
  std::vector<Operation>& operations = history_.operations();
  const size_t index = operations.size();
  Operation& called = operations.emplace_back(planned);
  called.thread = self == kMainThread
                      ? static_cast<int32_t>(program_->threads.size())
                      : self;
  called.line = index + 2;
  called.call_time = ++clock_;
  called.pending = true;
  BeginOperation();
  if (observing()) observer_->OnCall(self, called);

  std::string text;
  const Value result = instance_->Apply(planned, text);

  Operation& returned = operations[index];
  returned.set_result(
      result.type == Value::Type::kString ? history_.Intern(text) : result);
  returned.return_time = ++clock_;
  returned.pending = false;
  EndOperation();
  if (observing()) observer_->OnReturn(self, returned);
}

void Executor::BeginOperation() {
  threads_[thread()].fresh = true;
  threads_[thread()].spin = {};
}

void Executor::EndOperation() {
  steps_without_return_ = 0;
  spinning_ = 0;
}

void Executor::Before(const Access& access) {
  ++accesses_;
  const int self = thread();
  if (self == kMainThread) {
    if (++steps_without_return_ > kStepsUntilHang * 100) {
      Abort({FailureKind::kHang,
             "main never finished, with no other thread running"});
    }
    return;
  }
  Thread& me = threads_[self];
  if (me.spin.Repeats(access)) spinning_ |= Only(self);
  bool must_wait = false;
  if (access.kind == AccessKind::kLock) {
    me.wants = static_cast<const internal::OwnedMutex*>(access.address);
    me.wants_at = access.site;
    wanting_ |= Only(self);
    must_wait = me.wants->holder() != internal::OwnedMutex::kNobody;
  }
  if (!std::exchange(me.fresh, false) || must_wait) Reschedule();
  wanting_ &= ~Only(self);
  if (access.kind != AccessKind::kLoad && access.kind != AccessKind::kYield &&
      !me.spin.looping()) {
    spinning_ = 0;
  }
  if (observing()) observer_->BeforeAccess(self, access);
}

void Executor::After(const Access& access, internal::AccessValue value) {
  observer_->OnAccess(thread(), access, value);
}

// Only the main thread gets here: the others are not picked while they wait.
void Executor::Blocked(const Access& access, int /*holder*/,
                       unsigned /*tries*/) {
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
  Threads ready = enabled & ~spinning_;
  if (++steps_without_return_ > kStepsUntilFair || ready == 0)
    ready = FairShare(enabled);
  const int next = strategy_->Pick(
      ready, (ready & Only(thread())) != 0 ? thread() : kNoThread);
  spinning_ &= ~Only(next);
  schedule_.steps.push_back(
      {static_cast<uint8_t>(next), threads_[next].operation});
  SwitchTo(next);
}

Threads Executor::Enabled() const {
  Threads enabled = unfinished_;
  for (Threads rest = wanting_; rest != 0; rest &= rest - 1) {
    const int thread = std::countr_zero(rest);
    if (threads_[thread].wants->holder() != internal::OwnedMutex::kNobody)
      enabled &= ~Only(thread);
  }
  return enabled;
}

// Round robin. Turns grow, so that threads which undo each other's work in
// lockstep do not look like a hang.
Threads Executor::FairShare(Threads enabled) {
  if (steps_without_return_ > kStepsUntilHang) {
    std::vector<std::string> names;
    for (Threads rest = enabled; rest != 0; rest &= rest - 1)
      names.push_back(ThreadName(Nth(rest, 0)));
    Abort({FailureKind::kHang,
           absl::StrCat(absl::StrJoin(names, ", "), " took ",
                        Count(kStepsUntilHang, "step"),
                        " under a fair schedule, and no operation returned")});
  }
  if (turn_left_ > 0 && steps_without_return_ > kStepsUntilFair &&
      (enabled & Only(thread())) != 0) {
    --turn_left_;
    return Only(thread());
  }
  turn_left_ = steps_without_return_ / 32;
  const Threads later = enabled & ~(Only(thread() + 1) - 1);
  return Only(Nth(later != 0 ? later : enabled, 0));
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

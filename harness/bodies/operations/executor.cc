#include "harness/bodies/operations/executor.h"

#include <cxxabi.h>

#include <utility>

#include "checker/util/escape.h"
#include "harness/strategies/replay.h"
#include "harness/util/fatal_signals.h"

namespace linstress {

Executor::Executor(const Target& target, InstanceOptions options,
                   BlindSpots& blind_spots, const MemoryOptions& memory)
    : target_(target),
      options_(options),
      roles_(target),
      blind_spots_(blind_spots),
      dispatcher_(blind_spots),
      memory_(dispatcher_, blind_spots, memory),
      threads_(dispatcher_, memory_,
               [this](void* (*routine)(void*), void* argument) {
                 return Guarded([&] {
                   dispatcher_.stacks().StartAt(dispatcher_.thread(),
                                                CallStacks::kOperationRoot);
                   return call_.Routine(routine, argument);
                 });
               }),
      policy_(dispatcher_, memory_, threads_),
      history_(HistoryOf(target)) {
  MakeFiber(kMainThread);
}

void Executor::SetProgram(const Program& program) {
  program_ = &program;
  dispatcher_.StartProgram();
  memory_.StartProgram();
  final_reads_.clear();
  workers_ = program.sys_operations > 0 ? Only(kSysThread) : 0;
  owners_.assign(target_.one_thread.size(), kMainThread);
  for (int worker = 0; worker < std::ssize(program.threads); ++worker) {
    for (const Operation& op : program.threads[worker]) {
      workers_ |= Only(worker);
      if (roles_.Group(op.kind) != Roles::kAnyThread)
        owners_[roles_.Group(op.kind)] = worker;
    }
  }
  for (Threads rest = workers_; rest != 0; rest &= rest - 1)
    MakeFiber(Nth(rest, 0));
}

std::optional<Finding> Executor::Run(Strategy& strategy, Observer* observer) {
  history_.operations().clear();
  clock_ = 0;
  errand_ = nullptr;
  memory_.StartExecution(strategy.setting);
  threads_.StartExecution(strategy.setting, abandoned_);
  std::optional<Finding> finding = dispatcher_.Run(strategy, observer);
  abandoned_ = finding.has_value();
  // Its locks are held and its links half made, so it cannot be destroyed.
  if (finding) static_cast<void>(instance_.release());
  return finding;
}

void Executor::TearDownThreads() {
  if (!target_.tear_down_thread) return;
  const Schedule none;
  ReplayStrategy replay(none);
  tearing_down_ = true;
  Run(replay);
  tearing_down_ = false;
}

void Executor::MakeFiber(int thread) {
  std::unique_ptr<Fiber>& fiber = dispatcher_.fiber(thread);
  if (fiber != nullptr) return;
  // Each pass of the loop is one piece of an execution's work.
  fiber = Fiber::Make(thread, {[this, thread] {
                        return Guarded([&]() -> void* {
                          while (true)
                            thread == kMainThread ? RunMain() : RunWorker();
                        });
                      }});
  memory_.AddThread(thread, {});
}

template <typename Body>
void* Executor::Guarded(const Body& body) {
  internal::current_scheduler = &policy_;
  std::string what;
  try {
    return body();
  } catch (const abi::__forced_unwind&) {
    // From pthread_exit, which only a thread of the structure's own may call.
    if (dispatcher_.thread() >= kThreadSlots) throw;
    current_runtime = nullptr;
    threads_.Crash("pthread_exit() was called");
  } catch (...) {
    current_runtime = nullptr;
    what = DescribeCurrentException();
  }
  dispatcher_.Abort(
      {FailureKind::kCrash, absl::StrCat(Printable(what), ", in ",
                                         ThreadName(dispatcher_.thread()))});
  return nullptr;
}

void Executor::RunMain() {
  if (tearing_down_) {
    for (; set_up_ != 0; set_up_ &= set_up_ - 1)
      RunOn(Nth(set_up_, 0), [&] { CallAside(target_.tear_down_thread); });
    return dispatcher_.Finish();
  }
  SetUpThreads();
  dispatcher_.BeginCall(0, kConstructor);
  dispatcher_.stacks().StartAt(kMainThread, CallStacks::kOtherRoot);
  call_.Other([&] { instance_ = target_.make(options_); });
  dispatcher_.EndConstruction();
  for (size_t i = 0; i < program_->setup.size();)
    i += PerformInTurn(program_->setup[i]) ? 2 : 1;
  Validate();
  if (Observer* observer = dispatcher_.observer()) {
    observer->OnStart(*instance_);
    dispatcher_.set_observing(true);
  }

  for (Threads rest = workers_; rest != 0; rest &= rest - 1)
    memory_.Order(kMainThread, Nth(rest, 0));
  memory_.ExpectCompany();
  dispatcher_.RunWorkers(workers_);
  for (Threads rest = workers_; rest != 0; rest &= rest - 1)
    memory_.Order(Nth(rest, 0), kMainThread);

  Validate();
  // A program's keys are the same in every execution.
  if (final_reads_.empty() || !target_.model->keyed()) {
    final_reads_.clear();
    const std::span<const Operation> done = history_.operations();
    roles_.AddFinalReads({&done, 1}, final_reads_);
  }
  for (const Operation& op : final_reads_) PerformInTurn(op);
  Validate();
  CallAside([&] { instance_.reset(); });
  threads_.AwaitQuiet();
  dispatcher_.Finish();
}

void Executor::RunWorker() {
  if (errand_ != nullptr) {
    (*std::exchange(errand_, nullptr))();
    return dispatcher_.HandTo(kMainThread);
  }
  const int self = dispatcher_.thread();
  uint8_t& index = dispatcher_.operation(self);
  if (self == kSysThread) {
    dispatcher_.BeginCall(index, kBackground);
    dispatcher_.stacks().StartAt(self, CallStacks::kOperationRoot);
    call_.Background(*instance_);
    dispatcher_.EndCall();
  } else {
    const Operation& planned = program_->threads[self][index];
    const uint64_t seen = memory_.seen(self);
    if (Perform(planned, self, index)) ++index;
    blind_spots_.site_use().Note(planned.kind, memory_.seen(self) > seen);
  }
  const size_t count = self == kSysThread ? program_->sys_operations
                                          : program_->threads[self].size();
  dispatcher_.AwaitNextOperation(/*finished=*/++index == count);
}

void Executor::RunOn(int thread, absl::FunctionRef<void()> errand) {
  if (thread == kMainThread) return errand();
  errand_ = &errand;
  memory_.Order(kMainThread, thread);
  dispatcher_.HandTo(thread);
  memory_.Order(thread, kMainThread);
}

// What is neither an operation nor the constructor. Monitors do not see it.
template <typename Function>
void Executor::CallAside(const Function& function) {
  const bool was_observing = dispatcher_.observing();
  const bool alone = dispatcher_.alone();
  if (alone)
    dispatcher_.set_observing(false);
  else
    dispatcher_.BeginCall(-1, kOtherCall);
  dispatcher_.stacks().StartAt(dispatcher_.thread(), CallStacks::kOtherRoot);
  call_.Other(function);
  if (!alone || !dispatcher_.alone()) dispatcher_.EndCall();
  dispatcher_.set_observing(was_observing || dispatcher_.observing());
}

// The main thread is first, as under `run`.
void Executor::SetUpThreads() {
  if (((Only(kMainThread) | workers_) & ~set_up_) == 0) return;
  for (const Threads threads : {Only(kMainThread), workers_}) {
    for (Threads rest = threads & ~set_up_; rest != 0; rest &= rest - 1) {
      if (target_.set_up_thread)
        RunOn(Nth(rest, 0), [&] { CallAside(target_.set_up_thread); });
      set_up_ |= Only(Nth(rest, 0));
    }
  }
}

void Executor::Validate() {
  std::string wrong;
  CallAside([&] { wrong = instance_->Validate(); });
  if (!wrong.empty())
    dispatcher_.Abort({FailureKind::kInvariant,
                       "Validate failed: " + Printable(wrong, SIZE_MAX)});
}

// For the set-up and the final reads. What one thread alone may call, that
// thread calls.
bool Executor::PerformInTurn(const Operation& planned) {
  const int group = roles_.Group(planned.kind);
  const int thread = group == Roles::kAnyThread ? kMainThread : owners_[group];
  const int label = thread == kMainThread
                        ? static_cast<int>(program_->threads.size())
                        : thread;
  // Past any index of a worker's own.
  const int index = 256 + static_cast<int>(history_.operations().size());
  bool skips_next = false;
  if (thread == kMainThread) return Perform(planned, label, index);
  RunOn(thread, [&] { skips_next = Perform(planned, label, index); });
  return skips_next;
}

bool Executor::Perform(const Operation& planned, int label, int index) {
  const int self = dispatcher_.thread();
  const int shown_as = dispatcher_.has_workers() ? self : kMainThread;
  std::vector<Operation>& operations = history_.operations();
  const size_t position = operations.size();
  Operation& called = operations.emplace_back(planned);
  called.thread = label;
  called.line = position + 2;
  called.call_time = ++clock_;
  called.pending = true;
  dispatcher_.BeginCall(index, planned.kind);
  dispatcher_.stacks().StartAt(self, CallStacks::kOperationRoot);
  if (dispatcher_.observing()) dispatcher_.observer()->OnCall(shown_as, called);
  if (memory_.weak()) {
    memory_.Call();
    dispatcher_.LingerAfterCall();
  }

  std::string text;
  const Value result = call_.Apply(*instance_, planned, text);
  if (memory_.weak()) {
    dispatcher_.LingerBeforeReturn();
    memory_.Return();
  }

  Operation& returned = operations[position];
  returned.set_result(
      result.type == Value::Type::kString ? history_.Intern(text) : result);
  returned.return_time = ++clock_;
  returned.pending = false;
  dispatcher_.EndCall();
  if (dispatcher_.observing())
    dispatcher_.observer()->OnReturn(shown_as, returned);
  return roles_.SkipsNext(returned);
}

}  // namespace linstress

#include "harness/bodies/operations/program_runner.h"

#include <algorithm>
#include <utility>

#include "checker/report/describe.h"
#include "checker/util/escape.h"
#include "checker/util/text.h"
#include "harness/bodies/operations/programs.h"
#include "harness/failure/waits.h"
#include "harness/target/declaration.h"
#include "harness/target/itself.h"

namespace linstress {
namespace {

// The mixed strategy uses this many, so a shrunk program starts as the one that
// was found did.
constexpr int kWarmWorkers = 4;
// The history keeps the strings and lists of earlier executions up to this.
constexpr size_t kMostHistoryBytes = 4 << 20;

static_assert(kMaxWorkers == kMaxExploreThreads);

}  // namespace

ProgramRunner::ProgramRunner(const Target& target, const Conditions& conditions,
                             Execution& execution, Detectors& detectors,
                             BodyCounts& counts)
    : target_(target),
      options_(InstanceOptionsFor(conditions.maintenance)),
      whole_life_(conditions.whole_life),
      roles_(target),
      execution_(execution),
      detectors_(detectors),
      counts_(counts),
      judge_(roles_, *target.model, counts.undecided_reason),
      checker_(
          conditions.invariants == Invariants::kOff
              ? nullptr
              : PartsOf(target).MakeChecker(execution, conditions.invariants)),
      history_(HistoryOf(target)) {
  // As its own model, the target runs on this thread too.
  if (IsItself(*target.model) && target.set_up_thread) target.set_up_thread();
}

// Each thread has a structure to itself, which any declaration allows.
std::vector<Body> ProgramRunner::WarmUpsFor(const TestBody* body) {
  const int workers =
      body == nullptr
          ? kWarmWorkers
          : static_cast<int>(ProgramBody::Of(*body).program().threads.size());
  if (warm_workers_ >= workers) return {};
  const std::vector<Operation> operations = OneOfEach(target_);
  std::vector<Body> bodies;
  if (warm_workers_ == 0)
    bodies.push_back(
        ProgramBody::Make(target_, {operations, {}, 0}, Phase::kWarmUp));
  for (; warm_workers_ < workers; ++warm_workers_) {
    Program program;
    program.threads.resize(warm_workers_);
    program.threads.push_back(operations);
    program.background_steps =
        warm_workers_ == 0 && target_.has_background ? 1 : 0;
    bodies.push_back(
        ProgramBody::Make(target_, std::move(program), Phase::kWarmUp));
  }
  return bodies;
}

Body ProgramRunner::TearDown() {
  return target_.tear_down_thread
             ? ProgramBody::Make(target_, {}, Phase::kTearDown)
             : nullptr;
}

void ProgramRunner::SelectClaims(const ClaimFilter& wanted) {
  if (checker_ != nullptr) checker_->SelectClaims(wanted);
}

void ProgramRunner::Load(const TestBody& body) {
  program_ = &ProgramBody::Of(body).program();
  phase_ = ProgramBody::Of(body).phase();
  checks_invariants_ = checker_ != nullptr && phase_ == Phase::kTest &&
                       checker_->SetProgram(*program_);
  if (history_.MemoryBytes() > kMostHistoryBytes) {
    history_ = HistoryOf(target_);
    judge_.ForgetStrings();
  }
  judge_.StartProgram(*program_);
  final_reads_.clear();
  workers_.Clear();
  owners_.assign(target_.one_thread.size(), kMainThread);
  for (int worker = 0; worker < std::ssize(program_->threads); ++worker) {
    workers_.AppendIf(!program_->threads[worker].empty(), worker);
    for (const Operation& op : program_->threads[worker]) {
      if (roles_.Group(op.kind) != Roles::kAnyThread)
        owners_[roles_.Group(op.kind)] = worker;
    }
  }
  workers_.AppendIf(program_->background_steps > 0, kBackgroundThread);
}

void ProgramRunner::Prepare(Spectator* spectator) {
  history_.operations().clear();
  clock_ = pending_ = extra_steps_ = 0;
  workers_running_ = background_live_ = extra_steps_due_ = observed_ = false;
  threads_ending_ = false;
  errand_ = nullptr;
  spectator_ = spectator;
  execution_.SetStepObserver(spectator);
  narrator_ =
      spectator != nullptr && spectator->explains()
          ? PartsOf(target_).MakeNarrator(execution_, target_, *program_)
          : nullptr;
  parts_.clear();
  observers_.clear();
  if (spectator != nullptr) observers_.push_back(spectator);
  Observe(/*with_parts=*/false);
}

// The checker has its say whatever the claims found, so an execution passes
// only if both pass it.
std::optional<Finding> ProgramRunner::Judge(std::optional<Finding> ended) {
  // Its locks are held and its links half made, so it cannot be destroyed.
  if (ended) static_cast<void>(instance_.release());
  if (checks_invariants_) {
    if (checker_->lost()) ++counts_.unchecked;
    if (std::optional<Finding> broken = checker_->TakeFinding()) return broken;
  }
  if (execution_.directed() || (ended && ended->inconclusive)) return ended;
  if (ended && threads_ending_) ended->summary += kAsThreadsEnd;
  if (ended && extra_steps_ == kMostExtraSteps &&
      (ended->kind == FailureKind::kDeadlock ||
       ended->kind == FailureKind::kHang))
    ended->summary +=
        "; " + Count(kMostExtraSteps, "more background step") + " did not help";
  std::optional<Finding> finding = judge_.Judge(history_, std::move(ended));
  if (program_->probes && !finding) FindBatches(probed_, counts_.churn);
  return finding;
}

bool ProgramRunner::Stands(const Finding& finding) {
  return finding.kind != FailureKind::kNonLinearizable ||
         finding.inconclusive || judge_.ViolationStands(history_);
}

void ProgramRunner::Explain(Failure& failure, bool failed) {
  failure.recording->drawing = PartsOf(target_).drawing();
  failure.history = std::exchange(history_, HistoryOf(target_));
  judge_.ForgetStrings();
  if (!failed || failure.kind != FailureKind::kNonLinearizable) return;
  // The table has steps, not lines.
  for (Operation& op : failure.history.operations()) op.line = 0;
  // The witness names the main thread as the table does.
  const auto relabel = [&](int32_t from, int32_t to) {
    for (Operation& op : failure.history.operations()) {
      if (op.thread == from) op.thread = to;
    }
  };
  const auto label = static_cast<int32_t>(program_->threads.size());
  const int32_t named = failure.history.NamedThread(NameOf(kMainThread));
  relabel(label, named);
  AddWitness(failure).IgnoreError();
  relabel(named, label);
}

Symptom ProgramRunner::SymptomOfLast(Failure failure) {
  if (failure.kind == FailureKind::kNonLinearizable) {
    absl::StatusOr<CheckResult> checked =
        CheckOnTrust(history_, {.timeout = absl::Seconds(2), .threads = 1});
    if (checked.ok() && checked->verdict == Verdict::kViolation)
      failure.witness = std::move(checked->witness);
  }
  // The history is only lent, since Explain may follow.
  std::swap(failure.history, history_);
  Symptom symptom = SymptomOf(failure);
  std::swap(failure.history, history_);
  return symptom;
}

void ProgramRunner::RunThread(int thread) {
  if (thread == kMainThread)
    return phase_ == Phase::kTearDown ? TearDownThreads() : RunMain();
  if (threads_ending_) return EndThread(thread);
  // In a whole life the threads are set up beside each other.
  if (whole_life_) SetUpThread(thread);
  if (errand_ != nullptr) return (*std::exchange(errand_, nullptr))();
  thread == kBackgroundThread ? RunBackground() : RunWorker(thread);
}

void ProgramRunner::RunMain() {
  // The main thread is first, as under `run`.
  SetUpThread(kMainThread);
  for (const int worker : workers_) {
    if (!set_up_[worker] && !whole_life_)
      RunOn(worker, [&] { SetUpThread(worker); });
  }
  CallAside([&] { instance_ = target_.make(options_); });
  if (narrator_ != nullptr) narrator_->OnMade(*instance_);
  program_->probes ? RunProbe() : RunSetUp();
  Validate();
  StartObserving();

  workers_running_ = true;
  background_live_ = program_->background_steps > 0;
  const size_t first_parallel = operations();
  for (const int worker : workers_) execution_.Start(worker, kMainThread);
  execution_.JoinAll();
  retimed_.SetParallel(first_parallel, operations());
  workers_running_ = false;

  Validate();
  // A program's keys are the same in every execution.
  if (final_reads_.empty() || !target_.model->keyed()) {
    final_reads_.clear();
    const std::span<const Operation> done = history_.operations();
    roles_.AddFinalReads({&done, 1}, final_reads_);
  }
  for (const Operation& op : final_reads_) PerformAlone(op);
  Validate();
  CallAside([&] { instance_.reset(); });
  if (whole_life_) EndThreads();
}

void ProgramRunner::RunSetUp() {
  const std::optional<int> worker = program_->setup_thread;
  const int thread =
      worker && set_up_[*worker] && !program_->threads[*worker].empty()
          ? *worker
          : kMainThread;
  for (size_t i = 0; i < program_->setup.size();)
    i += PerformAlone(program_->setup[i], thread) ? 2 : 1;
}

void ProgramRunner::RunProbe() {
  const auto so_far = [&] {
    return RoundOfChurn{execution_.events() + execution_.plain_accesses(),
                        execution_.blocks_allocated(),
                        execution_.blocks_freed()};
  };
  const std::vector<Operation>& setup = program_->setup;
  counts_.churn.rounds_tried = static_cast<int>(setup.size() / 2);
  probed_.clear();
  for (size_t i = 0; i < setup.size(); i += 2) {
    const RoundOfChurn before = so_far();
    PerformAlone(setup[i]);
    PerformAlone(setup[i + 1]);
    const RoundOfChurn after = so_far();
    probed_.push_back({after.accesses - before.accesses,
                       after.allocations - before.allocations,
                       after.frees - before.frees});
  }
}

void ProgramRunner::RunWorker(int thread) {
  const std::vector<Operation>& operations = program_->threads[thread];
  for (int index = 0; index < std::ssize(operations); ++index) {
    if (index > 0) execution_.SchedulingPoint(index);
    const Operation& planned = operations[index];
    const uint64_t events = execution_.events(thread);
    const uint64_t plain_accesses = execution_.plain_accesses();
    if (Perform(planned, thread, index)) ++index;
    if (phase_ != Phase::kTest) continue;
    const bool stepped = execution_.events(thread) > events;
    counts_.stepped.Note(planned.kind, stepped);
    counts_.checked.Note(
        planned.kind,
        stepped || (execution_.plain_accesses() > plain_accesses &&
                    detectors_.ChecksPlainAccesses()));
  }
}

void ProgramRunner::RunBackground() {
  if (std::exchange(extra_steps_due_, false)) {
    RunExtraSteps();
  } else {
    for (int index = 0; index < program_->background_steps; ++index) {
      if (index > 0) execution_.SchedulingPoint(index);
      TakeBackgroundStep(index, /*progress=*/true);
    }
  }
  background_live_ = false;
}

// Each batch is as long as all before it, so that a thread which spins
// meanwhile costs little. An extra step is no progress, or it would hide a
// hang.
void ProgramRunner::RunExtraSteps() {
  SetUpThread(kBackgroundThread);
  const int last = std::clamp(2 * extra_steps_, 1, kMostExtraSteps);
  // The count starts again when an operation returns.
  for (int taken = extra_steps_; taken < last && taken == extra_steps_;
       ++taken) {
    ++extra_steps_;
    if (workers_running_)
      counts_.most_extra_steps =
          std::max(counts_.most_extra_steps, extra_steps_);
    TakeBackgroundStep(-1, /*progress=*/false);
  }
}

void ProgramRunner::TakeBackgroundStep(int index, bool progress) {
  execution_.BeginCall(index, kBackground, /*operation=*/true);
  execution_.target_call().Background(*instance_);
  execution_.EndCall(progress);
}

// A real background task runs for as long as the structure does, so an
// operation may wait for it. A built-in target's never does, and its parts
// count the steps.
bool ProgramRunner::OnIdle() {
  if (!target_.has_background || IsBuiltIn(target_) || pending_ == 0 ||
      background_live_ || extra_steps_ == kMostExtraSteps)
    return false;
  const std::vector<Scheduler::Blocked> blocked =
      execution_.scheduler().BlockedThreads();
  const bool all_wait_for_locks =
      blocked.size() == execution_.scheduler().live().size() &&
      std::none_of(blocked.begin(), blocked.end(),
                   [](const Scheduler::Blocked& one) {
                     return one.timed || one.holders.empty();
                   });
  if (all_wait_for_locks) return false;
  execution_.graph_run().StopAt(
      "an operation that waits for more background steps than its program has",
      nullptr);
  background_live_ = extra_steps_due_ = true;
  execution_.Start(kBackgroundThread, kMainThread);
  return true;
}

bool ProgramRunner::CouldGoOn() const {
  return OnlyWaitsRemain(history_, roles_) && LostWakeUp(history_, roles_);
}

void ProgramRunner::RunOn(int thread, absl::FunctionRef<void()> errand) {
  if (thread == kMainThread) return errand();
  errand_ = &errand;
  execution_.RunInstead(thread);
}

// This is for what is not an operation. The parts do not see it.
template <typename Function>
void ProgramRunner::CallAside(const Function& function) {
  if (!parts_.empty()) Observe(/*with_parts=*/false);
  execution_.BeginCall(-1, kOtherCall, /*operation=*/false);
  execution_.target_call().Other(function);
  execution_.EndCall();
  if (!parts_.empty()) Observe(/*with_parts=*/true);
}

void ProgramRunner::SetUpThread(int thread) {
  if (!set_up_[thread] && target_.set_up_thread)
    CallAside(target_.set_up_thread);
  set_up_[thread] = true;
}

void ProgramRunner::TearDownThreads() {
  for (int thread = 0; thread < kFirstSpawned; ++thread) {
    if (set_up_[thread])
      RunOn(thread, [&] { CallAside(target_.tear_down_thread); });
    set_up_[thread] = false;
  }
}

void ProgramRunner::EndThreads() {
  threads_ending_ = true;
  for (int thread = 0; thread < kMainThread; ++thread) {
    if (set_up_[thread]) execution_.Start(thread, kMainThread);
  }
  execution_.JoinAll();
}

void ProgramRunner::EndThread(int thread) {
  if (target_.tear_down_thread) CallAside(target_.tear_down_thread);
  set_up_[thread] = false;
  execution_.BeginCall(-1, kOtherCall, /*operation=*/true);
  execution_.ExitOnReturn();
}

void ProgramRunner::Validate() {
  std::string wrong;
  CallAside([&] { wrong = instance_->Validate(); });
  if (!wrong.empty())
    execution_.Abort({FailureKind::kInvariant,
                      "Validate failed: " + Printable(wrong, SIZE_MAX)});
}

// This is for the set-up and the final reads. What only one thread may call,
// that thread calls.
bool ProgramRunner::PerformAlone(const Operation& planned, int thread) {
  const int group = roles_.Group(planned.kind);
  if (group != Roles::kAnyThread) thread = owners_[group];
  const int label = thread == kMainThread
                        ? static_cast<int>(program_->threads.size())
                        : thread;
  // It is past any index of a worker's own.
  const int index = 256 + static_cast<int>(history_.operations().size());
  bool skips_next = false;
  if (thread == kMainThread) {
    skips_next = Perform(planned, label, index);
  } else {
    RunOn(thread, [&] { skips_next = Perform(planned, label, index); });
  }
  // The background task may have run.
  execution_.JoinAll();
  return skips_next;
}

bool ProgramRunner::Perform(const Operation& planned, int label, int index) {
  const int shown_as = workers_running_ ? execution_.thread() : kMainThread;
  std::vector<Operation>& operations = history_.operations();
  const size_t position = operations.size();
  Operation& called = operations.emplace_back(planned);
  RecordArguments(history_, called);
  called.thread = label;
  called.line = position + 2;
  called.call_time = ++clock_;
  called.pending = true;
  ++pending_;
  execution_.BeginCall(index, planned.kind, /*operation=*/true);
  if (observed_) TellOfCall(shown_as, called);
  execution_.AfterInvocation();

  std::string text;
  const Value result =
      execution_.target_call().Apply(*instance_, planned, text);
  --pending_;
  extra_steps_ = 0;
  execution_.BeforeResponse(index);

  Operation& returned = operations[position];
  returned.set_result(HasText(result) ? RecordText(history_, result, text)
                                      : result);
  returned.return_time = ++clock_;
  returned.pending = false;
  execution_.EndCall();
  if (observed_) TellOfReturn(shown_as, returned);
  return roles_.SkipsNext(returned);
}

void ProgramRunner::StartObserving() {
  if (narrator_ != nullptr) parts_.push_back(narrator_.get());
  if (checks_invariants_) parts_.push_back(checker_.get());
  observers_.insert(observers_.begin(), parts_.begin(), parts_.end());
  observed_ = !observers_.empty();
  for (OperationObserver* part : parts_) part->OnStart(*instance_);
  if (spectator_ != nullptr) spectator_->OnStart();
  Observe(/*with_parts=*/true);
}

void ProgramRunner::Observe(bool with_parts) {
  execution_.SetObservers(
      std::span(observers_).subspan(with_parts ? 0 : parts_.size()));
}

void ProgramRunner::TellOfCall(int thread, const Operation& op) {
  for (OperationObserver* part : parts_) part->OnCall(thread, op);
  if (spectator_ != nullptr && thread != kMainThread)
    spectator_->OnRemark(thread, DescribeCall(history_, op));
}

void ProgramRunner::TellOfReturn(int thread, const Operation& op) {
  for (OperationObserver* part : parts_) part->OnReturn(thread, op);
  if (spectator_ == nullptr) return;
  spectator_->OnRemark(
      thread,
      thread == kMainThread
          ? DescribeOperation(history_, op)
          : absl::StrCat(
                "-> ", DescribeResult(history_, op),
                narrator_ != nullptr ? narrator_->ResultNote(thread) : ""));
}

}  // namespace linstress

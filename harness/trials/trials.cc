#include "harness/trials/trials.h"

#include "absl/strings/str_cat.h"
#include "harness/failure/waits.h"
#include "harness/strategies/replay.h"
#include "harness/target/itself.h"
#include "harness/workload/job.h"

namespace linstress {
namespace {

// Only this thread writes, so it needs no locked instruction.
void Add(std::atomic<uint64_t>& count, uint64_t more) {
  count.store(count.load(std::memory_order_relaxed) + more,
              std::memory_order_relaxed);
}

// As many as the mixed strategy uses, so that a shrunk program starts as the
// one that was found did.
constexpr int kWarmWorkers = 4;

class Digester : public Observer {
 public:
  explicit Digester(uint64_t& digest) : digest_(digest) {}

  void BeforeAccess(int thread, const internal::Access& access) override {
    Add(thread);
    Add(reinterpret_cast<uintptr_t>(access.site.name) + access.site.line);
    Add(reinterpret_cast<uintptr_t>(access.code));
  }
  void OnReturn(int /*thread*/, const Operation& op) override {
    Add(op.result().bits);
  }

 private:
  void Add(uint64_t number) { digest_ = SubSeed(digest_, number); }

  uint64_t& digest_;
};

// One of each kind, but for those that would wait.
std::vector<Operation> OneOfEach(const Target& target, const Roles& roles) {
  const Ranges ranges(target);
  std::vector<uint16_t> kinds = target.operations;
  std::sort(kinds.begin(), kinds.end());
  std::vector<Operation> operations;
  int64_t held = roles.held_at_start();
  for (const uint16_t kind : kinds) {
    if (roles.CanTakeEffect(kind, held))
      held += roles.Change(kind);
    else if (roles.Waits(kind) || roles.lock())
      continue;
    Operation op;
    op.kind = kind;
    if (target.model->keyed()) op.set_key(Value::Int(1));
    for (int i = 0; i < target.model->operations()[kind].arguments; ++i)
      op.set_argument(i, Value::Int(1));
    operations.push_back(ranges.Placed(op));
  }
  // A lock is left free.
  if (roles.lock() && !roles.IsWellFormed(operations)) operations.pop_back();
  return operations;
}

}  // namespace

Trials::Trials(const Target& target, const Conditions& conditions,
               TrialCounts& counts)
    : target_(target),
      conditions_(conditions),
      counts_(counts),
      executor_(target, InstanceOptionsFor(conditions.maintenance),
                counts.blind_spots,
                // A built-in target may have been given a user's instrumented
                // copy of some inline function.
                {conditions.policy_only || target.parts != nullptr ||
                     LinstressInterposes == nullptr,
                 conditions.races, conditions.suppressions,
                 &counts.suppression_memo, conditions.edits,
                 conditions.lists_points ? &counts.points : nullptr}),
      monitor_(
          conditions.invariants == Invariants::kOff
              ? nullptr
              : PartsOf(target).MakeMonitor(executor_, conditions.invariants)) {
  // As a model, it runs on this thread too.
  if (IsItself(*target.model) && target.set_up_thread) target.set_up_thread();
}

bool Trials::WarmUp() {
  WarmUpOn(kWarmWorkers);
  return executor_.memory().accesses() > 0;
}

// Each has a structure to itself, which any declaration allows.
void Trials::WarmUpOn(int workers) {
  const auto run = [&] {
    const Schedule none;
    ReplayStrategy replay(none);
    executor_.SetProgram(warm_up_);
    Note(executor_.Run(replay));
  };
  const std::vector<Operation> operations =
      OneOfEach(target_, executor_.roles());
  const SiteUse site_use = counts_.blind_spots.site_use();
  if (warm_workers_ == 0) {
    warm_up_ = {operations, {}, 0};
    run();
  }
  // What a failure left behind would be in the way of whatever follows.
  for (; warm_workers_ < workers; ++warm_workers_) {
    warm_up_ = {};
    warm_up_.threads.resize(warm_workers_);
    warm_up_.threads.push_back(operations);
    warm_up_.sys_operations =
        warm_workers_ == 0 && target_.has_background ? 1 : 0;
    if (!abandoned_) run();
  }
  counts_.blind_spots.site_use() = site_use;
}

void Trials::Note(const std::optional<Finding>& finding) {
  abandoned_ |= finding.has_value();
  if (!finding || !finding->refusal) return;
  refused_ = true;
  counts_.refusal.Set(finding->summary);
}

void Trials::TearDown() {
  if (!abandoned_) executor_.TearDownThreads();
}

void Trials::SelectClaims(const Monitor::Wanted& wanted) {
  if (monitor_ != nullptr) monitor_->SelectClaims(wanted);
}

void Trials::SetProgram(const Program& program) {
  if (warm_workers_ > 0 && warm_workers_ < std::ssize(program.threads))
    WarmUpOn(static_cast<int>(program.threads.size()));
  if (remembers_) remembered_.push_back({ToText(program, target_), {}});
  program_ = &program;
  executor_.SetProgram(program);
  passed_.StartProgram(program);
  following_ = monitor_ != nullptr && monitor_->SetProgram(program)
                   ? monitor_.get()
                   : nullptr;
}

std::optional<Finding> Trials::Run(Strategy& strategy, uint64_t& digest) {
  Digester digester(digest);
  return Execute(strategy, &digester);
}

void Trials::UncountLast() {
  --counts_.schedules;
  counts_.operations -= executor_.history().operations().size();
}

// The checker has its say whatever the claims found, so an execution passes
// only if both pass it.
std::optional<Finding> Trials::Execute(Strategy& strategy, Observer* observer) {
  if (refused_) return std::nullopt;
  std::optional<Finding> finding = executor_.Run(strategy, observer);
  Note(finding);
  if (refused_) return std::nullopt;
  if (remembers_) remembered_.back().schedules.push_back(executor_.schedule());
  Add(counts_.schedules, 1);
  Add(counts_.steps, executor_.schedule().steps.size());
  Add(counts_.operations, executor_.history().operations().size());
  if (executor_.memory().has_weak_orders())
    counts_.weak_orders.store(true, std::memory_order_relaxed);
  if (following_ != nullptr) {
    if (following_->lost()) Add(counts_.unmonitored, 1);
    if (std::optional<Finding> broken = following_->TakeFinding())
      return broken;
  }
  // Those who wait may do so because of an earlier wrong result.
  const bool stalled = finding && (finding->kind == FailureKind::kHang ||
                                   finding->awaits_wake_up);
  const bool waiting =
      stalled && OnlyWaitsRemain(executor_.history(), executor_.roles());
  if ((!finding || waiting) && !IsLinearizable())
    return Finding{FailureKind::kNonLinearizable, ""};
  if (!waiting) return finding;
  if (const std::optional<std::string> lost =
          LostWakeUp(executor_.history(), executor_.roles())) {
    finding->summary = finding->awaits_wake_up
                           ? absl::StrCat(*lost, "; ", finding->summary)
                           : *lost;
    finding->kind = FailureKind::kDeadlock;
  }
  return finding;
}

bool Trials::IsLinearizable() {
  if (passed_.Contains(executor_.history())) return true;
  const absl::StatusOr<CheckResult> result =
      CheckHere(executor_.history(),
                {.timeout = absl::Seconds(2), .threads = 1, .explain = false});
  if (!result.ok() || result->verdict == Verdict::kInconclusive) {
    Add(counts_.undecided, 1);
  } else if (result->verdict == Verdict::kViolation) {
    return false;
  } else {
    passed_.AddLast();
  }
  return true;
}

Recording Trials::Outline(const Finding& finding) const {
  Recording recording;
  recording.program = ToText(*program_, target_);
  recording.schedule = executor_.schedule();
  recording.sites.resize(recording.schedule.steps.size());
  recording.kind = finding.kind;
  recording.claim = finding.claim;
  recording.preludes = remembered_;
  if (remembers_) recording.preludes.back().schedules.pop_back();
  std::erase_if(recording.preludes, [](const Prelude& prelude) {
    return prelude.schedules.empty();
  });
  recording.conditions = conditions_;
  // The oldest version that can hold it.
  recording.conditions.policy_only |=
      !executor_.memory().went_beyond_policy() &&
      recording.schedule.setting == Setting() && recording.preludes.empty() &&
      conditions_.memory == MemoryModel::kWeak;
  return recording;
}

Trials::Recorded Trials::Follow(const Recording& recording, bool trace,
                                Trace::Breakpoint breakpoint) {
  SelectClaims(
      [&](const std::string& claim) { return claim == recording.claim; });
  const auto set_program = [&](const ProgramText& text) {
    followed_ = ParseProgram(text, target_).value_or(Program());
    SetProgram(followed_);
  };
  for (const Prelude& prelude : recording.preludes) {
    set_program(prelude.program);
    for (const Schedule& schedule : prelude.schedules) {
      ReplayStrategy replay(schedule);
      Run(replay);
    }
  }
  set_program(recording.program);
  Recorded recorded{};
  if (trace) {
    recorded = Record(recording.schedule, std::move(breakpoint));
  } else {
    ReplayStrategy replay(recording.schedule);
    const std::optional<Finding> finding = Run(replay);
    recorded.failed = finding.has_value();
    recorded.failure.recording = Outline(finding.value_or(Finding{}));
  }
  recorded.failure.recording->preludes = recording.preludes;
  recorded.failure.recording->conditions.policy_only &=
      recording.preludes.empty();
  return recorded;
}

Trials::Recorded Trials::Record(const Schedule& schedule,
                                Trace::Breakpoint breakpoint) {
  ReplayStrategy replay(schedule);
  Trace trace(executor_, PartsOf(target_).MakeNarrator(executor_, *program_),
              following_, std::move(breakpoint));
  const std::optional<Finding> finding = Execute(replay, &trace);

  Recording recording = Outline(finding.value_or(Finding{}));
  recording.drawing = PartsOf(target_).drawing();
  trace.Finish(finding, recording);
  Failure failure;
  failure.history = executor_.TakeHistory();
  // Its strings were numbered in the history just taken.
  passed_.Clear();
  if (finding) {
    failure.kind = finding->kind;
    failure.summary = finding->summary;

    if (finding->kind == FailureKind::kNonLinearizable) {
      // The table has steps, not lines.
      for (Operation& op : failure.history.operations()) op.line = 0;
      AddWitness(failure).IgnoreError();
    }
    recording.summary = failure.summary;
  }
  failure.recording = std::move(recording);
  return {finding.has_value(), std::move(failure)};
}

}  // namespace linstress

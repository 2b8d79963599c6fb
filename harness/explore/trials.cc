#include "harness/explore/trials.h"

#include <cstring>

#include "absl/strings/str_cat.h"
#include "harness/explore/strategies/replay.h"
#include "harness/failure/waits.h"
#include "harness/target/itself.h"
#include "harness/workload/job.h"

namespace linstress {
namespace {

constexpr size_t kMaxRemembered = 1 << 16;

// Only this thread writes, so it needs no locked instruction.
void Add(std::atomic<uint64_t>& count, uint64_t more) {
  count.store(count.load(std::memory_order_relaxed) + more,
              std::memory_order_relaxed);
}

}  // namespace

Trials::Trials(const Target& target, Conditions conditions, TrialCounts& counts)
    : target_(target),
      conditions_(conditions),
      counts_(counts),
      executor_(target, InstanceOptionsFor(conditions.maintenance),
                counts.blind_spots),
      monitor_(conditions.invariants == Invariants::kOff
                   ? nullptr
                   : PartsOf(target).MakeMonitor(executor_,
                                                 conditions.invariants)) {}

void Trials::SelectClaims(const Monitor::Wanted& wanted) {
  if (monitor_ != nullptr) monitor_->SelectClaims(wanted);
}

void Trials::SetProgram(const Program& program) {
  program_ = &program;
  executor_.SetProgram(program);
  passed_.clear();
  following_ = monitor_ != nullptr && monitor_->SetProgram(program)
                   ? monitor_.get()
                   : nullptr;
}

std::optional<Finding> Trials::Run(Strategy& strategy) {
  return Execute(strategy, following_);
}

void Trials::UncountLast() {
  --counts_.schedules;
  counts_.operations -= executor_.history().operations().size();
}

// The checker has its say whatever the claims found, so an execution passes
// only if both pass it.
std::optional<Finding> Trials::Execute(Strategy& strategy, Observer* observer) {
  std::optional<Finding> finding = executor_.Run(strategy, observer);
  Add(counts_.schedules, 1);
  Add(counts_.steps, executor_.schedule().steps.size());
  Add(counts_.operations, executor_.history().operations().size());
  if (following_ != nullptr) {
    if (following_->lost()) Add(counts_.unmonitored, 1);
    if (std::optional<Finding> broken = following_->TakeFinding())
      return broken;
  }
  // Those who wait may do so because of an earlier wrong result.
  const bool waiting = finding && finding->kind == FailureKind::kHang &&
                       OnlyWaitsRemain(executor_.history(), executor_.roles());
  if ((!finding || waiting) && !IsLinearizable())
    return Finding{FailureKind::kNonLinearizable, ""};
  if (!waiting) return finding;
  if (const std::optional<std::string> lost =
          LostWakeUp(executor_.history(), executor_.roles()))
    return Finding{FailureKind::kDeadlock, *lost};
  return finding;
}

bool Trials::IsLinearizable() {
  // With the program, these fix the history exactly.
  struct Outline {
    int64_t result;
    uint32_t call;
    uint32_t return_time;
    int32_t thread;
    uint32_t type;
  };
  const std::vector<Operation>& operations = executor_.history().operations();
  signature_.resize(operations.size() * sizeof(Outline));
  char* next = signature_.data();
  for (const Operation& op : operations) {
    const Outline outline{op.result().bits, static_cast<uint32_t>(op.call_time),
                          static_cast<uint32_t>(op.return_time), op.thread,
                          static_cast<uint32_t>(op.result().type)};
    std::memcpy(next, &outline, sizeof(outline));
    next += sizeof(outline);
  }
  if (passed_.contains(signature_)) return true;
  const absl::StatusOr<CheckResult> result =
      CheckHere(executor_.history(),
                {.timeout = absl::Seconds(2), .threads = 1, .explain = false});
  if (!result.ok() || result->verdict == Verdict::kInconclusive) {
    Add(counts_.undecided, 1);
  } else if (result->verdict == Verdict::kViolation) {
    return false;
  } else if (passed_.size() < kMaxRemembered) {
    passed_.insert(signature_);
  }
  return true;
}

Trials::Recorded Trials::Record(const Schedule& schedule,
                                Trace::Breakpoint breakpoint) {
  ReplayStrategy replay(schedule);
  Trace trace(executor_, PartsOf(target_).MakeNarrator(executor_, *program_),
              following_, std::move(breakpoint));
  const std::optional<Finding> finding = Execute(replay, &trace);

  Recording recording;
  recording.program = ToText(*program_, target_);
  recording.schedule = executor_.schedule();
  recording.conditions = conditions_;
  recording.drawing = PartsOf(target_).drawing();
  trace.Finish(recording);
  Failure failure;
  failure.history = executor_.TakeHistory();
  // Its strings were numbered in the history just taken.
  passed_.clear();
  if (finding) {
    failure.kind = recording.kind = finding->kind;
    failure.summary = finding->summary;
    recording.claim = finding->claim;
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

bool Trials::UsesSyncPolicy() {
  const Roles& roles = executor_.roles();
  const Ranges ranges(target_);
  std::vector<uint16_t> kinds = target_.operations;
  std::sort(kinds.begin(), kinds.end());
  Program probe;
  int64_t held = roles.held_at_start();
  for (const uint16_t kind : kinds) {
    if (roles.CanTakeEffect(kind, held))
      held += roles.Change(kind);
    else if (roles.Waits(kind) || roles.lock())
      continue;
    Operation op;
    op.kind = kind;
    if (target_.model->keyed()) op.set_key(Value::Int(1));
    for (int i = 0; i < target_.model->operations()[kind].arguments; ++i)
      op.set_argument(i, Value::Int(1));
    probe.setup.push_back(ranges.Placed(op));
  }
  const Schedule none;
  ReplayStrategy replay(none);
  executor_.SetProgram(probe);
  executor_.Run(replay);
  return executor_.accesses() > 0;
}

}  // namespace linstress

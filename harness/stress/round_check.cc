#include "harness/stress/round_check.h"

#include <functional>
#include <queue>

#include "harness/stress/crash.h"

namespace linstress {
namespace {

// An operation is overlapped if another thread calls or returns during it.
// Lying inside one that was preempted does not count: nothing moved meanwhile.
// The history is in the order of its calls.
void CountRound(const History& history, int workers, Totals& totals) {
  const std::vector<Operation>& ops = history.operations();
  std::priority_queue<int64_t, std::vector<int64_t>, std::greater<>> returns;
  for (size_t i = 0; i < ops.size(); ++i) {
    const int64_t end = ops[i].return_time;
    while (!returns.empty() && returns.top() < ops[i].call_time) returns.pop();
    const bool overlapped = (!returns.empty() && returns.top() <= end) ||
                            (i + 1 < ops.size() && ops[i + 1].call_time <= end);
    returns.push(end);
    totals.overlapped += overlapped ? 1 : 0;
    totals.worker_operations += ops[i].thread < workers ? 1 : 0;
  }
  totals.operations += ops.size();
  ++totals.rounds;
}

}  // namespace

bool RoundChecker::CheckRound() {
  using Phase = Control::Phase;
  control_.phase = Phase::kChecking;
  const double start = ProcessorSeconds();
  // A new history drops the last round's strings, and keeps its array.
  History history(model_);
  history.operations().swap(operations_);
  board_.Collect(history);
  CheckOptions options = options_;
  options.explain = false;

  const absl::StatusOr<CheckResult> result = Check(history, options);
  if (!result.ok()) ReportError(std::string(result.status().message()));
  Totals& totals = control_.totals;
  if (result->verdict == Verdict::kInconclusive) {
    ++totals.rounds;
    ++totals.undecided_rounds;
    control_.message.Set(result->reason);
  } else {
    CountRound(history, board_.workers(), totals);
  }
  history.operations().swap(operations_);
  totals.check_seconds += ProcessorSeconds() - start;
  const bool holds = result->verdict != Verdict::kViolation;
  control_.phase = holds ? Phase::kTarget : Phase::kViolation;
  return holds;
}

}  // namespace linstress

#include "harness/stress/round_check.h"

#include <algorithm>

#include "harness/stress/crash.h"

namespace linstress {
namespace {

// The history is in the order of its calls.
void CountRound(const History& history, int workers, Totals& totals) {
  const std::vector<Operation>& ops = history.operations();
  int64_t open_until = -1;
  for (size_t i = 0; i < ops.size(); ++i) {
    const int64_t end = ops[i].pending ? INT64_MAX : ops[i].return_time;
    const bool overlaps = ops[i].call_time <= open_until ||
                          (i + 1 < ops.size() && ops[i + 1].call_time <= end);
    open_until = std::max(open_until, end);
    totals.overlapped += overlaps ? 1 : 0;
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

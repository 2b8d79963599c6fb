#include "harness/stress/round_check.h"

#include <functional>
#include <queue>

#include "harness/stress/crash.h"
#include "harness/target/declaration.h"
#include "harness/target/itself.h"

namespace linstress {
namespace {

// Adds a round to the totals. The history must be in the order of its calls. An
// operation is overlapped if another thread calls or returns during it. An
// operation that lies inside a preempted one is not, because the other thread
// did nothing meanwhile.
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

void NoteMostHeld(const History& history, const Roles& roles, Sizes& sizes) {
  int64_t held = 0;
  int64_t most = 0;
  for (const Operation& op : history.operations())
    most = std::max(most, held += roles.Moved(op));
  sizes.most_held =
      std::max<uint64_t>(sizes.most_held, std::min(most, roles.capacity()));
}

}  // namespace

bool RoundChecker::CheckRound() {
  using Phase = RunState::Phase;
  state_.Advance(Phase::kChecking);
  const double start = ProcessorSeconds();
  // A new history drops the last round's strings. The array of operations is
  // reused, to save an allocation.
  History history = HistoryOf(target_);
  history.operations().swap(operations_);
  log_.Collect(history);
  CheckOptions options = options_;
  options.explain = false;

  const absl::StatusOr<CheckResult> result = CheckHere(history, options);
  if (!result.ok()) ReportError(std::string(result.status().message()));
  Totals& totals = state_.totals;
  if (result->verdict == Verdict::kInconclusive) {
    ++totals.rounds;
    ++totals.undecided_rounds;
    // If no partition was searched, no limit was reached, so a smaller round
    // would not help.
    state_.undecided_reason.Set(
        result->reason +
        (result->partitions == 0 ? "" : "; lower \"round_operations\""));
  } else {
    CountRound(history, log_.round_workers(), totals);
    if (roles_.swells()) NoteMostHeld(history, roles_, totals.sizes);
  }
  history.operations().swap(operations_);
  totals.check_seconds += ProcessorSeconds() - start;
  const bool holds = result->verdict != Verdict::kViolation;
  state_.Advance(holds ? Phase::kRunning : Phase::kViolation);
  return holds;
}

}  // namespace linstress

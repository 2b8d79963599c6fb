#include "checker/report/failing_keys.h"

#include <algorithm>
#include <utility>

#include "checker/search/remarks.h"
#include "checker/search/terms.h"
#include "checker/search/wgl.h"
#include "checker/search/witness.h"

namespace linstress {
namespace {

constexpr size_t kMaxOtherWitnesses = 20;
constexpr absl::Duration kTimeForOtherKeys = absl::Seconds(3);

void DecideKey(const Partition& partition, Budget& budget, FailingKeys& found) {
  const History& history = partition.history;
  const bool explains = found.witnesses.size() < kMaxOtherWitnesses;
  for (const Interval& interval : partition.intervals) {
    if (!IsForbiddenFailure(history, *interval.operation)) continue;
    found.keys.insert(partition.key);
    if (explains) {
      found.witnesses.push_back(
          WitnessOfForbiddenFailure(history, interval.index));
    }
    return;
  }
  const std::unique_ptr<StateMachine> machine =
      history.model().Start(partition);
  const State start = machine->Initial();
  const SearchResult result =
      Decide(Engine::kAuto, partition.intervals, *machine, {&start, 1}, budget,
             {.max_steps = 1'000'000 + 100 * partition.intervals.size()});
  if (result.stop != Stop::kNone) ++found.undecided;
  if (!result.violation()) return;
  found.keys.insert(partition.key);
  if (!explains) return;
  Witness witness =
      FindWitness(partition, result.decision, Engine::kAuto, budget);
  // A witness that ran out of time may blame a later operation.
  if (budget.Poll() != Stop::kNone) return;
  AddRemarks(history, witness);
  found.witnesses.push_back(std::move(witness));
}

}  // namespace

FailingKeys FindOtherFailingKeys(const History& history,
                                 const Partitions& partitions,
                                 const Witness* known) {
  FailingKeys found;
  Budget budget(kTimeForOtherKeys, DefaultMaxMemory() / 4, nullptr);
  Partitions::Buffer buffer;
  for (size_t i = 0; i < partitions.size(); ++i) {
    const Value key = partitions.key(i);
    if (known != nullptr && key == history.operations()[known->blocked].key())
      continue;
    if (budget.Poll() != Stop::kNone) {
      ++found.undecided;
    } else {
      DecideKey(partitions.Get(i, buffer, budget.ShouldStop()), budget, found);
    }
  }
  return found;
}

}  // namespace linstress

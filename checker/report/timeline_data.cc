#include "checker/report/timeline_data.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "checker/report/describe.h"
#include "checker/search/partitions.h"
#include "checker/search/wgl.h"
#include "checker/util/escape.h"

namespace linstress {
namespace {

constexpr size_t kMaxShown = 3000;
constexpr size_t kMaxOfWitness = 300;
constexpr size_t kMaxOfFailingKey = 500;
constexpr size_t kMaxOperationBytes = 1'000'000;
constexpr size_t kMaxStateBytes = size_t{256} << 20;
constexpr absl::Duration kTimeForPoints = absl::Seconds(5);

// Where an operation took effect in its key's order, and the state after it.
struct Point {
  size_t rank;
  std::string state;
};

class TimelineData {
 public:
  TimelineData(const History& history, const Witness* witness)
      : history_(history),
        operations_(history.operations()),
        witness_(witness) {
    Select();
    FindPoints();
  }

  // Most wanted first, so that the limit on bytes cuts the least wanted.
  std::string Json() const {
    std::string json;
    for (size_t i = 0; i < shown_.size() && json.size() < kMaxOperationBytes;
         ++i) {
      absl::StrAppend(&json, i == 0 ? "" : ",", OperationJson(shown_[i]));
    }
    return "[" + json + "]";
  }

 private:
  void Select() {
    if (operations_.empty()) return;
    std::vector<size_t> all(operations_.size());
    std::iota(all.begin(), all.end(), 0);
    // With no witness, a crash or a hang is at the end.
    int64_t focus = operations_.back().call_time;
    if (witness_ != nullptr) {
      const Operation& blocked = operations_[witness_->blocked];
      focus = blocked.return_time;
      shown_.push_back(witness_->blocked);
      in_witness_.insert(witness_->operations.begin(),
                         witness_->operations.end());
      AddNearest(witness_->operations, focus, kMaxOfWitness);
      std::vector<size_t> same_key = all;
      std::erase_if(same_key, [&](size_t i) {
        return operations_[i].key() != blocked.key();
      });
      AddNearest(std::move(same_key), focus, kMaxOfFailingKey);
    } else {
      std::vector<size_t> pending = all;
      std::erase_if(pending, [&](size_t i) { return !operations_[i].pending; });
      AddNearest(std::move(pending), focus, kMaxOfWitness);
    }
    AddNearest(std::move(all), focus, kMaxShown);
  }

  void AddNearest(std::vector<size_t> candidates, int64_t time, size_t count) {
    const auto distance = [&](size_t i) {
      const int64_t call = operations_[i].call_time;
      return std::pair(static_cast<uint64_t>(std::max(call, time)) -
                           static_cast<uint64_t>(std::min(call, time)),
                       i);
    };
    const auto end = candidates.begin() +
                     static_cast<ptrdiff_t>(std::min(count, candidates.size()));
    std::partial_sort(
        candidates.begin(), end, candidates.end(),
        [&](size_t a, size_t b) { return distance(a) < distance(b); });
    const std::set<size_t> have(shown_.begin(), shown_.end());
    std::copy_if(candidates.begin(), end, std::back_inserter(shown_),
                 [&](size_t i) { return !have.contains(i); });
  }

  void FindPoints() {
    const absl::StatusOr<Partitions> partitions = Partitions::Of(history_);
    const std::set<size_t> shown(shown_.begin(), shown_.end());
    std::set<Value> keys;
    for (const size_t index : shown_) keys.insert(operations_[index].key());
    Budget budget(kTimeForPoints, DefaultMaxMemory() / 4, nullptr);
    Partitions::Buffer buffer;
    for (size_t i = 0; partitions.ok() && i < partitions->size(); ++i) {
      if (keys.contains(partitions->key(i)))
        FindPoints(partitions->Get(i, buffer, budget.ShouldStop()), shown,
                   budget);
    }
  }

  // A partition that fails gets its points up to the failure.
  void FindPoints(const Partition& partition, const std::set<size_t>& shown,
                  Budget& budget) {
    const std::unique_ptr<StateMachine> machine =
        history_.model().Start(partition);
    State state = machine->Initial();
    std::vector<uint32_t> order;
    std::vector<Interval> intervals(partition.intervals.begin(),
                                    partition.intervals.end());
    const SearchOptions options{.max_steps = 1'000'000 + 100 * intervals.size(),
                                .order = &order};
    SearchResult result = Decide(Engine::kAuto, intervals, *machine,
                                 {&state, 1}, budget, options);
    if (result.violation()) {
      const int64_t deadline =
          intervals[Locate(result.decision, Engine::kAuto, intervals, *machine,
                           {&state, 1}, budget)]
              .deadline;
      if (deadline == INT64_MIN) return;
      intervals = UpTo(intervals, deadline - 1);
      result = Decide(Engine::kAuto, intervals, *machine, {&state, 1}, budget,
                      options);
    }
    // An order does not say which way a step went, if it has several.
    bool known = true;
    for (size_t rank = 0; result.decision.linearizable && rank < order.size();
         ++rank) {
      const Interval& interval = intervals[order[rank]];
      known = known && machine->MemoryBytes() < kMaxStateBytes &&
              machine->Ways(*interval.operation, state) == 1 &&
              machine->Step(*interval.operation, state);
      if (shown.contains(interval.index))
        points_[interval.index] = {
            rank, known ? Printable(machine->Describe(state)) : "not known"};
    }
  }

  // Times are strings, since JavaScript's numbers have 53 bits.
  std::string OperationJson(size_t index) const {
    const Operation& op = operations_[index];
    std::string json = absl::StrCat(
        "{\"line\":", op.line,
        ",\"place\":", JsonString(DescribePlace(history_, index)),
        ",\"thread\":",
        JsonString(Printable(history_.ThreadName(op.thread), 24)), ",\"key\":",
        JsonString(op.key().absent() ? "" : DescribeValue(history_, op.key())),
        ",\"text\":", JsonString(DescribeOperation(history_, op)),
        ",\"call\":\"", op.call_time, "\"");
    if (!op.pending)
      absl::StrAppend(&json, ",\"end\":\"", op.return_time, "\"");
    if (const auto point = points_.find(index); point != points_.end()) {
      absl::StrAppend(&json, ",\"rank\":", point->second.rank,
                      ",\"state\":", JsonString(point->second.state));
    }
    if (in_witness_.contains(index)) {
      absl::StrAppend(&json, ",\"role\":\"",
                      index == witness_->blocked ? "blocked" : "witness", "\"");
    }
    return json + "}";
  }

  const History& history_;
  const std::vector<Operation>& operations_;
  const Witness* witness_;
  std::set<size_t> in_witness_;
  std::vector<size_t> shown_;
  std::map<size_t, Point> points_;
};

}  // namespace

std::string TimelineJson(const History& history, const Witness* witness) {
  return TimelineData(history, witness).Json();
}

}  // namespace linstress

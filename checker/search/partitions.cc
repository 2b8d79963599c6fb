#include "checker/search/partitions.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "checker/models/transaction.h"
#include "checker/search/terms.h"
#include "checker/util/machine.h"
#include "checker/util/sort_runs.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

using Accepts = OperationSpec::Accepts;
using Returns = OperationSpec::Returns;

// The cause, or null. It runs for every operation, so it builds no string.
inline const char* Flaw(const History& history, const Operation& op) {
  const Model& model = history.model();
  if (op.kind >= model.operations().size()) return "is not in the model";
  const OperationSpec& spec = model.operations()[op.kind];
  if (model.keyed() && op.key().absent()) return "has no key";
  if (op.argument(0).absent() != (spec.arguments < 1) ||
      op.argument(1).absent() != (spec.arguments < 2)) {
    return spec.arguments == 2   ? "needs a pair such as [1, 2] as its value"
           : spec.arguments == 1 ? "needs one value"
                                 : "takes no value";
  }
  if (!model.traits().list_values) {
    if (op.argument(0).type == Value::Type::kList ||
        op.argument(1).type == Value::Type::kList)
      return "cannot take a collection";
    if (op.result().type == Value::Type::kList)
      return "cannot return a collection";
  }
  if (spec.accepts == Accepts::kInteger &&
      op.argument().type != Value::Type::kInt) {
    return "needs an integer as its value";
  }
  if (spec.accepts == Accepts::kNotNull && op.argument() == Value::Null()) {
    return "needs a value other than null, which means empty";
  }
  if (spec.accepts == Accepts::kTransaction &&
      !ParseTransaction(history, op.argument())) {
    return R"(needs a list of ["read", key, value] and ["write", key, value])";
  }
  if (op.pending) return nullptr;
  if (op.return_time < op.call_time) return "returns before its call";
  if (spec.returns != Returns::kNothing && op.result().absent()) {
    return "returned, but has no result";
  }
  if (spec.returns == Returns::kBool &&
      op.result().type != Value::Type::kBool) {
    return "needs true or false as its result";
  }
  return nullptr;
}

// Numbers keys as they appear. Small integers, the usual keys, skip hashing.
class KeyNumbers {
 public:
  explicit KeyNumbers(std::vector<Value>& keys) : keys_(keys) {}

  uint32_t Of(Value key) {
    const bool small = key.type == Value::Type::kInt &&
                       static_cast<uint64_t>(key.bits) < small_.size();
    uint32_t& known = small ? small_[key.bits] : others_[key];
    if (known == 0) {
      keys_.push_back(key);
      known = keys_.size();
    }
    return known - 1;
  }

 private:
  std::vector<Value>& keys_;
  std::array<uint32_t, 256> small_{};
  absl::flat_hash_map<Value, uint32_t> others_;
};

}  // namespace

std::vector<Interval> UpTo(std::span<const Interval> intervals, int64_t time) {
  std::vector<Interval> prefix;
  for (const Interval& interval : intervals) {
    if (interval.call > time) break;
    prefix.push_back(interval.deadline > time ? MadeOptional(interval)
                                              : interval);
  }
  return prefix;
}

size_t FirstFailing(std::span<const Interval> intervals,
                    absl::FunctionRef<bool(std::span<const Interval>)> fails) {
  std::vector<size_t> required;
  for (size_t i = 0; i < intervals.size(); ++i) {
    if (!intervals[i].optional) required.push_back(i);
  }
  std::stable_sort(required.begin(), required.end(), [&](size_t a, size_t b) {
    return intervals[a].deadline < intervals[b].deadline;
  });
  return *std::partition_point(
      required.begin(), required.end() - 1,
      [&](size_t i) { return !fails(UpTo(intervals, intervals[i].deadline)); });
}

absl::Status Validate(const History& history, const Operation& op) {
  const Model& model = history.model();
  const char* flaw = Flaw(history, op);
  if (flaw == nullptr) return absl::OkStatus();
  const bool named = op.kind < model.operations().size();
  return Invalid(named ? model.operations()[op.kind].name : "its kind", " ",
                 flaw);
}

absl::StatusOr<Partitions> Partitions::Of(const History& history) {
  const std::vector<Operation>& operations = history.operations();
  if (!history.has_model()) return Invalid("the history has no model");
  if (operations.size() >= UINT32_MAX) return Invalid("too many operations");
  RETURN_IF_ERROR(ValidateTerms(history));

  constexpr uint32_t kLeftOut = UINT32_MAX;
  const std::vector<bool> excused = ExcusedFailures(history);
  Partitions split(history);
  KeyNumbers numbers(split.keys_);
  std::vector<uint32_t> partition_of;
  ReserveLarge(partition_of, operations.size());
  // Shifted by one, so that filling moves each start to where it belongs.
  split.starts_.assign(2, 0);
  for (const Operation& op : operations) {
    const size_t index = partition_of.size();
    if (Flaw(history, op) != nullptr)
      return At(absl::StrCat("operation ", index), Validate(history, op));
    if (!excused.empty() && excused[index]) {
      partition_of.push_back(kLeftOut);
      continue;
    }
    if (!split.forbidden_failure_ && IsForbiddenFailure(history, op))
      split.forbidden_failure_ = index;
    const uint32_t partition = partition_of.emplace_back(numbers.Of(op.key()));
    if (partition + 2 == split.starts_.size()) split.starts_.push_back(0);
    ++split.starts_[partition + 2];
  }
  std::partial_sum(split.starts_.begin(), split.starts_.end(),
                   split.starts_.begin());
  split.members_ = LargeArray<uint32_t>(operations.size());
  for (uint32_t index = 0; index < operations.size(); ++index) {
    if (partition_of[index] != kLeftOut)
      split.members_[split.starts_[partition_of[index] + 1]++] = index;
  }

  std::vector<History::InitialEntry> initial = history.initial();
  SortRuns(initial, [](const auto& a, const auto& b) { return a.key < b.key; });
  for (const History::InitialEntry& entry : initial) {
    split.initial_keys_.push_back(entry.key);
    split.initial_values_.push_back(entry.value);
  }
  return split;
}

Partition Partitions::Get(size_t partition, Buffer& buffer) const {
  constexpr size_t kPrefetchDistance = 24;
  const Operation* operations = history_->operations().data();
  const std::span members(&members_[starts_[partition]], length(partition));
  buffer.operations.clear();
  buffer.intervals.clear();
  const bool in_place = size() == 1;
  if (members.size() > buffer.intervals.capacity()) {
    // With some slack, for the next partition of about this size.
    if (!in_place) ReserveLarge(buffer.operations, members.size() * 9 / 8);
    ReserveLarge(buffer.intervals, members.size() * 9 / 8);
  }
  for (size_t i = 0; i < members.size(); ++i) {
    if (i + kPrefetchDistance < members.size()) {
      __builtin_prefetch(&operations[members[i + kPrefetchDistance]]);
    }
    const Operation& op = operations[members[i]];
    buffer.intervals.push_back(
        {op.call_time, op.pending ? INT64_MAX : op.return_time,
         in_place ? &op : &buffer.operations.emplace_back(op), members[i],
         op.pending});
  }
  SortRuns(buffer.intervals, [](const Interval& a, const Interval& b) {
    return a.call < b.call;
  });

  const auto initial_of = [&](Value key) {
    const auto [first, last] =
        std::equal_range(initial_keys_.begin(), initial_keys_.end(), key);
    return std::span(initial_values_)
        .subspan(first - initial_keys_.begin(), last - first);
  };
  const std::span<const Value> own = initial_of(keys_[partition]);
  return {*history_, keys_[partition], own.empty() ? initial_of(Value()) : own,
          buffer.intervals};
}

}  // namespace linstress

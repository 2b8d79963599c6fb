#include "checker/search/terms.h"

#include <map>
#include <numeric>

#include "checker/util/sort_runs.h"
#include "checker/util/status.h"

namespace linstress {

absl::Status ValidateTerms(const History& history) {
  const Terms& terms = history.terms();
  const Model& model = history.model();
  for (const std::vector<uint16_t>* kinds :
       {&terms.may_fail, &terms.blocking}) {
    for (const uint16_t kind : *kinds) {
      if (kind >= model.operations().size())
        return Invalid("the terms name an operation that is not in the model");
    }
  }
  if (terms.capacity == 0) return absl::OkStatus();
  if (terms.capacity < 0) return Invalid("the capacity is negative");
  if (model.traits().holds != ModelTraits::Holds::kElements)
    return Invalid("a ", model.name(),
                   " has no capacity; only a container such as a queue has");
  std::map<Value, int64_t> sizes;
  for (const History::InitialEntry& entry : history.initial()) {
    if (++sizes[entry.key] > terms.capacity)
      return Invalid("there are more initial elements than the capacity of ",
                     terms.capacity);
  }
  return absl::OkStatus();
}

std::vector<bool> ExcusedFailures(const History& history) {
  if (history.terms().may_fail.empty()) return {};
  const std::vector<Operation>& ops = history.operations();
  std::vector<uint32_t> by_call(ops.size());
  std::iota(by_call.begin(), by_call.end(), 0);
  SortRuns(by_call, [&](uint32_t a, uint32_t b) {
    return ops[a].call_time < ops[b].call_time;
  });
  std::vector<bool> excused(ops.size());
  int64_t busy_until = INT64_MIN;
  for (size_t i = 0; i < ops.size(); ++i) {
    const Operation& op = ops[by_call[i]];
    const bool overlapped =
        (i > 0 && op.call_time <= busy_until) ||
        (i + 1 < ops.size() && ops[by_call[i + 1]].call_time <= op.return_time);
    excused[by_call[i]] = overlapped && IsAmong(history.terms().may_fail, op) &&
                          Failed(history, op);
    busy_until = std::max(busy_until, op.pending ? INT64_MAX : op.return_time);
  }
  return excused;
}

}  // namespace linstress

#include "checker/search/terms.h"

#include <map>

#include "checker/search/interval_view.h"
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
  // Jepsen's :fail had no effect, but it ran.
  std::vector<Interval> all;
  for (const Operation& op : history.notes().failed)
    all.push_back({op.call_time, op.return_time, nullptr, 0, false});
  for (uint32_t i = 0; i < ops.size(); ++i)
    all.push_back(IntervalOf(ops[i], i));
  SortRuns(all, [](const Interval& a, const Interval& b) {
    return a.call < b.call;
  });
  std::vector<bool> excused(ops.size());
  int64_t busy_until = INT64_MIN;
  for (size_t i = 0; i < all.size(); ++i) {
    const bool overlapped =
        (i > 0 && all[i].call <= busy_until) ||
        (i + 1 < all.size() && all[i + 1].call <= all[i].deadline);
    if (const Operation* op = all[i].operation; op != nullptr && overlapped)
      excused[all[i].index] =
          IsAmong(history.terms().may_fail, *op) && Failed(history, *op);
    busy_until = std::max(busy_until, all[i].deadline);
  }
  return excused;
}

}  // namespace linstress

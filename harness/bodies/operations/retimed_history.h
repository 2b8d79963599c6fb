// Checks a program's history again with other times.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_RETIMED_HISTORY_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_RETIMED_HISTORY_H_

#include <cstddef>
#include <span>
#include <vector>

#include "harness/bodies/operations/history_judge.h"
#include "harness/bodies/parallel_history.h"

namespace linstress {

class RetimedHistory final : public ParallelHistory {
 public:
  // The checker needs the history's strings, so it is lent each retimed list of
  // operations in turn.
  RetimedHistory(History& history, HistoryJudge& judge)
      : history_(history), judge_(judge) {}

  // The workers' operations are those from `first` up to `end`.
  void SetParallel(size_t first, size_t end) {
    first_ = first;
    end_ = end;
  }

  std::span<const Operation> before() const override {
    return all().first(first_);
  }
  std::span<const Operation> parallel() const override {
    return all().subspan(first_, end_ - first_);
  }
  std::span<const Operation> after() const override {
    return all().subspan(end_);
  }
  Value PartOf(const Operation& op) const override {
    return judge_.is_by_key() ? op.key() : Value();
  }
  bool IsLinearizable(std::span<const Moment> moments) override;

 private:
  std::span<const Operation> all() const { return history_.operations(); }

  History& history_;
  HistoryJudge& judge_;
  size_t first_ = 0;
  size_t end_ = 0;
  std::vector<Operation> retimed_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_RETIMED_HISTORY_H_

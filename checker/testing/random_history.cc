#include "checker/testing/random_history.h"

#include <algorithm>
#include <array>
#include <optional>
#include <random>

#include "checker/testing/oracle.h"
#include "checker/util/machine.h"
#include "linstress/model.h"

namespace linstress {
namespace {

// Draws the calls and a moment in each, and then runs them in that order.
class Generator {
 public:
  Generator(const HistoryShape& shape, uint64_t seed)
      : shape_(shape),
        random_(seed),
        history_(FindModel(shape.model)),
        model_(history_.model()),
        container_(model_.traits().holds == ModelTraits::Holds::kElements) {
    history_.terms().capacity = shape.capacity;
    for (int i = 0; i < shape.initial; ++i)
      history_.initial().push_back(
          {model_.keyed() ? Value::Int(0) : Value(), NewValue()});
  }

  History Run() && {
    const std::vector<std::pair<int64_t, size_t>> points = DrawCalls();
    Objects objects(history_);
    for (int rank = 0; rank < shape_.operations; ++rank) {
      Operation& op = history_.operations()[points[rank].second];
      if (op.pending && Below(2) == 0) continue;
      owed_ = owed_ || rank == shape_.wrong_at;
      const bool wrong = Below(100) < shape_.wrong_percent || owed_;
      if (shape_.swell > 0) Steer(op, std::ssize(objects[op.key()]));
      const Value result = wrong && shape_.distinct && container_
                               ? Break(op, objects)
                               : Perform(op, wrong, objects);
      if (!op.pending) op.set_result(result);
    }
    return std::move(history_);
  }

 private:
  int64_t Below(int64_t bound) {
    return static_cast<int64_t>(random_() % bound);
  }

  // Distinct ones are scattered, as a priority queue needs.
  Value NewValue() {
    constexpr int64_t kPrime = 999'999'937;
    return Value::Int(shape_.distinct ? ++serial_ * 618'033'989 % kPrime
                                      : 1 + Below(shape_.values));
  }

  void DrawArguments(Operation& op) {
    const OperationSpec& spec = model_.operations()[op.kind];
    for (int a = 0; a < 2; ++a)
      op.set_argument(a, a < spec.arguments ? NewValue() : Value());
    if (spec.accepts != OperationSpec::Accepts::kTransaction) return;
    std::vector<Value> steps;
    for (int64_t left = Below(3); left >= 0; --left) {
      steps.push_back(history_.List(
          std::array{history_.Intern(Below(2) == 0 ? "read" : "write"),
                     Value::Int(Below(2)), NewValue()}));
    }
    op.set_argument(0, history_.List(steps));
    op.set_key({});
  }

  std::vector<std::pair<int64_t, size_t>> DrawCalls() {
    std::vector<Operation>& ops = history_.operations();
    std::vector<int64_t> clocks(shape_.threads);
    std::vector<std::pair<int64_t, size_t>> points;
    ReserveLarge(ops, shape_.operations);
    for (int i = 0; i < shape_.operations; ++i) {
      Operation& op = ops.emplace_back();
      const auto clock = std::min_element(clocks.begin(), clocks.end());
      op.thread = static_cast<int32_t>(clock - clocks.begin());
      op.kind = Below(shape_.plain ? 2 : std::ssize(model_.operations()));
      if (model_.keyed() || shape_.keys > 1)
        op.set_key(Value::Int(Below(shape_.keys)));
      DrawArguments(op);
      const bool paused =
          shape_.paused_per_mille > 0 && Below(1000) < shape_.paused_per_mille;
      const int64_t ticks = shape_.ticks * (paused ? 100 : 1);
      op.call_time = *clock;
      points.emplace_back(op.call_time + Below(ticks), i);
      op.return_time = points.back().first + Below(ticks);
      op.pending = Below(100) < shape_.pending_percent;
      *clock = op.return_time + 1 + Below(1 + shape_.ticks / 2);
    }
    std::sort(points.begin(), points.end());
    return points;
  }

  // It lingers for a while when it is empty or at its largest.
  void Steer(Operation& op, int64_t size) {
    if ((size == 0 || size >= shape_.swell) && Below(20) == 0)
      swelling_ = size == 0;
    if (!container_ || Below(5) != 0) return;
    op.kind = op.kind / 2 * 2 + (swelling_ ? 0 : 1);
    DrawArguments(op);
  }

  static bool IsTransaction(const Operation& op) {
    return op.argument().type == Value::Type::kList;
  }

  void FillInReads(Operation& op, Objects objects) {
    std::vector<Value> steps = history_.Items(op.argument());
    for (Value& step : steps) {
      std::vector<Value> parts = history_.Items(step);
      std::vector<Objects::Item>& held = objects[parts[1]];
      if (history_.String(parts[0]) == "write") held = {{parts[2]}};
      parts[2] = held.empty() ? Value::Null() : held[0].value;
      step = history_.List(parts);
    }
    op.set_argument(0, history_.List(steps));
  }

  Value Perform(Operation& op, bool wrong, Objects& objects) {
    if (IsTransaction(op) && !wrong) FillInReads(op, objects);
    const std::vector<size_t> choices = objects.Choices(op);
    const std::optional<Value> result = objects.Apply(
        op,
        choices.size() == 1 ? choices[0] : choices[Below(std::ssize(choices))]);
    if (!result) {
      // A lock refused, and so its other operation fits.
      if (!wrong) op.kind ^= 1;
      return objects.Apply(op, 0).value_or(Value());
    }
    if (shape_.distinct && !op.argument().absent())
      written_.push_back(op.argument());
    if (!wrong || result->absent()) return *result;
    owed_ = false;
    if (result->type == Value::Type::kBool)
      return container_ ? Value() : Value::Bool(result->bits == 0);
    if (!shape_.distinct) return NewValue();
    const int64_t age = Below(2 * shape_.threads);
    return age < std::ssize(written_) ? written_.end()[-1 - age]
           : Below(2) == 0            ? Value::Null()
                                      : NewValue();
  }

  Value Break(const Operation& op, Objects& objects) {
    std::vector<Objects::Item>& held = objects[op.key()];
    owed_ = false;
    if (!op.argument().absent()) {
      if (shape_.capacity == 0 || Below(3) == 0) return {};
      if (Below(2) == 0) return Value::Bool(false);
      held.push_back({op.argument(), op.thread});
      return {};
    }
    if (held.empty()) return Below(4) == 0 ? NewValue() : Value::Null();
    const int64_t index = Below(std::ssize(held));
    const Value value = held[index].value;
    const int64_t how = Below(8);
    if (how > 1) held.erase(held.begin() + index);
    return how == 0 ? Value::Null() : value;
  }

  const HistoryShape& shape_;
  std::mt19937_64 random_;
  History history_;
  const Model& model_;
  const bool container_;
  int64_t serial_ = 0;
  std::vector<Value> written_;
  bool swelling_ = true;
  // Whether `wrong_at` has passed, and nothing has gone wrong yet.
  bool owed_ = false;
};

}  // namespace

History RandomHistory(const HistoryShape& shape, uint64_t seed) {
  return Generator(shape, seed).Run();
}

}  // namespace linstress

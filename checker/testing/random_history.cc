#include "checker/testing/random_history.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <random>

#include "checker/util/machine.h"
#include "linstress/model.h"

namespace linstress {
namespace {

// Every model's object is a list: empty or one value for most, digits for kv.
using Objects = std::map<Value, std::vector<Value>>;

Value ApplyToContainer(const std::string& name, Value value,
                       std::vector<Value>& held) {
  if (name == "enqueue" || name == "push" || name == "append") {
    held.push_back(value);
    return {};
  }
  if (held.empty()) return Value::Null();
  const auto taken = name == "pop" ? held.end() - 1 : held.begin();
  value = *taken;
  held.erase(taken);
  return value;
}

Value ApplyToCounter(const std::string& name, Value value,
                     std::vector<Value>& held) {
  const Value before = held.empty() ? Value::Int(0) : held[0];
  held = {Value::Int(before.bits + value.bits + (name == "increment" ? 1 : 0) -
                     (name == "decrement" ? 1 : 0))};
  return name == "read" || name == "fetch-add" ? before : Value();
}

// The result, or nothing if the operation cannot happen now.
std::optional<Value> Apply(const Model& model, const Operation& op,
                           Objects& objects) {
  const std::string& name = model.operations()[op.kind].name;
  std::vector<Value>& held = objects[op.key()];
  const bool was_empty = held.empty();
  const Value before = was_empty ? Value::Null() : held[0];
  if (model.name() == "counter")
    return ApplyToCounter(name, op.argument(), held);
  if (model.name() == "kv" && name == "get") {
    // The last 18 digits. Tests stay below that, and it keeps one type.
    int64_t digits = 0;
    for (const Value digit : held)
      digits = digits % 100'000'000'000'000'000 * 10 + digit.bits;
    return was_empty ? Value::Null() : Value::Int(digits);
  }
  if (name == "read" || name == "get") return before;
  if (name == "contains") return Value::Bool(!was_empty);
  if (name == "write" || name == "put") {
    held = {op.argument()};
    return Value();
  }
  if (name == "cas") {
    if (before == op.argument(0)) held = {op.argument(1)};
    return Value::Bool(before == op.argument(0));
  }
  if (name == "insert" || name == "insert-if-absent" || name == "acquire") {
    if (was_empty) held = {op.argument()};
    if (name != "acquire") return Value::Bool(was_empty);
    return was_empty ? std::optional(Value()) : std::nullopt;
  }
  if (name == "delete" || name == "erase" || name == "release") {
    held.clear();
    if (name != "release") return Value::Bool(!was_empty);
    return was_empty ? std::nullopt : std::optional(Value());
  }
  return ApplyToContainer(name, op.argument(), held);
}

bool Fits(const Model& model, const Operation& op, Objects& objects) {
  const std::optional<Value> result = Apply(model, op, objects);
  return result && (op.pending || *result == op.result());
}

Objects InitialObjects(const History& history) {
  Objects objects;
  for (const auto& [key, value] : history.initial())
    objects[key].push_back(value);
  return objects;
}

bool Extend(const History& history, std::vector<bool>& placed,
            const Objects& objects) {
  const std::vector<Operation>& ops = history.operations();
  std::optional<int64_t> first_return;
  for (size_t i = 0; i < ops.size(); ++i) {
    if (placed[i] || ops[i].pending) continue;
    first_return =
        std::min(first_return.value_or(INT64_MAX), ops[i].return_time);
  }
  if (!first_return) return true;
  for (size_t i = 0; i < ops.size(); ++i) {
    if (placed[i] || ops[i].call_time > *first_return) continue;
    Objects next = objects;
    if (!Fits(history.model(), ops[i], next)) continue;
    placed[i] = true;
    if (Extend(history, placed, next)) return true;
    placed[i] = false;
  }
  return false;
}

}  // namespace

History RandomHistory(const HistoryShape& shape, uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto below = [&](int64_t bound) {
    return static_cast<int64_t>(random() % bound);
  };
  History history(FindModel(shape.model));
  const Model& model = history.model();
  std::vector<Operation>& ops = history.operations();
  std::vector<int64_t> clocks(shape.threads);
  std::vector<std::pair<int64_t, size_t>> points;
  ReserveLarge(ops, shape.operations);
  for (int i = 0; i < shape.operations; ++i) {
    Operation& op = ops.emplace_back();
    const auto clock = std::min_element(clocks.begin(), clocks.end());
    op.thread = static_cast<int32_t>(clock - clocks.begin());
    op.kind = below(static_cast<int64_t>(model.operations().size()));
    if (model.keyed() || shape.keys > 1)
      op.set_key(Value::Int(below(shape.keys)));
    for (int a = 0; a < model.operations()[op.kind].arguments; ++a) {
      op.set_argument(a, Value::Int(1 + below(shape.values)));
    }
    op.call_time = *clock;
    points.emplace_back(op.call_time + below(shape.ticks), i);
    op.return_time = points.back().first + below(shape.ticks);
    op.pending = below(100) < shape.pending_percent;
    *clock = op.return_time + 1 + below(1 + shape.ticks / 2);
  }
  std::sort(points.begin(), points.end());
  Objects objects;
  for (const auto& [time, index] : points) {
    Operation& op = ops[index];
    if (op.pending && below(2) == 0) continue;
    const bool wrong = below(100) < shape.wrong_percent;
    std::optional<Value> result = Apply(model, op, objects);
    if (!result) {
      // Only a mutex refuses, and then its other operation fits.
      if (!wrong) op.kind ^= 1;
      result = Apply(model, op, objects).value_or(Value());
    } else if (wrong && !result->absent()) {
      result = result->type == Value::Type::kBool
                   ? Value::Bool(result->bits == 0)
                   : Value::Int(1 + below(shape.values));
    }
    if (!op.pending) op.set_result(*result);
  }
  return history;
}

bool BruteForce(const History& history) {
  std::vector<bool> placed(history.operations().size());
  return Extend(history, placed, InitialObjects(history));
}

bool IsLinearization(const History& history, const std::vector<size_t>& order) {
  const std::vector<Operation>& ops = history.operations();
  Objects objects = InitialObjects(history);
  std::vector<bool> placed(ops.size());
  int64_t latest_call = INT64_MIN;
  for (const size_t index : order) {
    const Operation& op = ops[index];
    latest_call = std::max(latest_call, op.call_time);
    if (placed[index] || (!op.pending && op.return_time < latest_call) ||
        !Fits(history.model(), op, objects)) {
      return false;
    }
    placed[index] = true;
  }
  for (size_t i = 0; i < ops.size(); ++i) {
    if (!placed[i] && !ops[i].pending) return false;
  }
  return true;
}

}  // namespace linstress

#include "checker/testing/oracle.h"

#include <algorithm>
#include <set>
#include <span>

#include "linstress/model.h"

namespace linstress {
namespace {

using Items = std::vector<Objects::Item>;

bool IsContainer(const History& history) {
  return history.model().traits().holds == ModelTraits::Holds::kElements;
}

const std::string& NameOf(const History& history, const Operation& op) {
  return history.model().operations()[op.kind].name;
}

std::optional<Value> ApplyToCounter(const std::string& name, Value value,
                                    Items& held) {
  const Value before = held.empty() ? Value::Int(0) : held[0].value;
  const bool acquires = name == "acquire" || name == "try-acquire";
  if (acquires && before.bits <= 0)
    return name == "acquire" ? std::nullopt : std::optional(Value::Bool(false));
  held = {{Value::Int(before.bits + value.bits +
                      (name == "increment" || name == "release" ? 1 : 0) -
                      (name == "decrement" || acquires ? 1 : 0))}};
  if (name == "try-acquire") return Value::Bool(true);
  return name == "read" || name == "fetch-add" ? before : Value();
}

bool GaveUp(const Operation& op) {
  return !op.pending &&
         (op.result() == Value::Null() || op.result() == Value::Bool(false));
}

bool IsExcused(const History& history, const Operation& op) {
  const std::vector<uint16_t>& may_fail = history.terms().may_fail;
  if (std::count(may_fail.begin(), may_fail.end(), op.kind) == 0 || !GaveUp(op))
    return false;
  return std::any_of(
      history.operations().begin(), history.operations().end(),
      [&](const Operation& other) {
        return &other != &op && other.call_time <= op.return_time &&
               (other.pending || op.call_time <= other.return_time);
      });
}

bool Fits(const History& history, const Operation& op, size_t choice,
          Objects& objects) {
  const std::vector<uint16_t>& blocking = history.terms().blocking;
  if (GaveUp(op) && std::count(blocking.begin(), blocking.end(), op.kind) > 0)
    return false;
  const std::optional<Value> result = objects.Apply(op, choice);
  return result && (op.pending || *result == op.result());
}

bool Extend(const History& history, std::vector<bool>& placed,
            Objects& objects) {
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
    placed[i] = true;
    if (IsExcused(history, ops[i]) && Extend(history, placed, objects))
      return true;
    for (const size_t choice : objects.Choices(ops[i])) {
      Objects next = objects;
      if (Fits(history, ops[i], choice, next) && Extend(history, placed, next))
        return true;
    }
    placed[i] = false;
  }
  return false;
}

bool IsLegal(const History& history, std::span<const size_t> order,
             Objects objects) {
  for (; !order.empty(); order = order.subspan(1)) {
    const Operation& op = history.operations()[order[0]];
    std::vector<size_t> choices = objects.Choices(op);
    if (const Items& held = objects[op.key()];
        choices.size() > 1 && !op.pending)
      std::erase_if(choices,
                    [&](size_t i) { return held[i].value != op.result(); });
    if (choices.empty()) return false;
    for (const size_t choice : std::span(choices).subspan(1)) {
      Objects next = objects;
      if (Fits(history, op, choice, next) &&
          IsLegal(history, order.subspan(1), next))
        return true;
    }
    if (!Fits(history, op, choices[0], objects)) return false;
  }
  return true;
}

}  // namespace

Objects::Objects(const History& history) : history_(&history) {
  for (const auto& [key, value] : history.initial())
    held_[key].push_back({value});
}

std::vector<size_t> Objects::Choices(const Operation& op) {
  const Items& held = held_[op.key()];
  const std::string& model = history_->model().name();
  const std::string& name = NameOf(*history_, op);
  if (!IsContainer(*history_) || !op.argument().absent() || held.empty())
    return {0};
  if (model == "priority-queue") {
    return {
        static_cast<size_t>(std::max_element(held.begin(), held.end(),
                                             [](const Item& a, const Item& b) {
                                               return a.value < b.value;
                                             }) -
                            held.begin())};
  }
  if (model != "bag" && model != "producer-queue")
    return {name == "pop" || name == "pop-back" ? held.size() - 1 : 0};
  std::vector<size_t> choices;
  std::set<int64_t> threads;
  for (size_t i = 0; i < held.size(); ++i) {
    if (model == "bag" || threads.insert(held[i].thread).second)
      choices.push_back(i);
  }
  return choices;
}

std::optional<Value> Objects::Apply(const Operation& op, size_t choice) {
  if (!IsContainer(*history_)) return ApplyToOther(op);
  Items& held = held_[op.key()];
  if (!op.argument().absent()) {
    const int64_t capacity = history_->terms().capacity;
    if (capacity != 0 && std::ssize(held) >= capacity)
      return Value::Bool(false);
    held.insert(
        NameOf(*history_, op) == "push-front" ? held.begin() : held.end(),
        {op.argument(), op.thread});
    return Value();
  }
  if (held.empty()) return Value::Null();
  const Value value = held[choice].value;
  held.erase(held.begin() + static_cast<ptrdiff_t>(choice));
  return value;
}

std::optional<Value> Objects::ApplyTransaction(const Operation& op) {
  for (const Value step : history_->Items(op.argument())) {
    const std::vector<Value> parts = history_->Items(step);
    Items& held = held_[parts[1]];
    if (history_->String(parts[0]) == "write") held = {{parts[2]}};
    if (!op.pending &&
        parts[2] != (held.empty() ? Value::Null() : held[0].value))
      return std::nullopt;
  }
  return Value();
}

std::optional<Value> Objects::ApplyToOther(const Operation& op) {
  const std::string& model = history_->model().name();
  const std::string& name = NameOf(*history_, op);
  if (name == "txn") return ApplyTransaction(op);
  Items& held = held_[op.key()];
  const bool was_empty = held.empty();
  const Value before = was_empty ? Value::Null() : held[0].value;
  if (model == "counter" || model == "semaphore")
    return ApplyToCounter(name, op.argument(), held);
  if (model == "kv" && name == "get") {
    // The last 18 digits. Tests stay below that, and it keeps one type.
    int64_t digits = 0;
    for (const Item& digit : held)
      digits = digits % 100'000'000'000'000'000 * 10 + digit.value.bits;
    return was_empty ? Value::Null() : Value::Int(digits);
  }
  if (name == "read" || name == "get") return before;
  if (name == "contains") return Value::Bool(!was_empty);
  if (name == "write" || name == "put" || name == "append") {
    if (name != "append") held.clear();
    held.push_back({op.argument()});
    return Value();
  }
  if (name == "cas") {
    if (before == op.argument(0)) held = {{op.argument(1)}};
    return Value::Bool(before == op.argument(0));
  }
  if (name == "delete" || name == "erase" || name == "release") {
    held.clear();
    if (name != "release") return Value::Bool(!was_empty);
    return was_empty ? std::nullopt : std::optional(Value());
  }
  if (was_empty) held = {{op.argument()}};
  if (name != "acquire") return Value::Bool(was_empty);
  return was_empty ? std::optional(Value()) : std::nullopt;
}

bool BruteForce(const History& history) {
  std::vector<bool> placed(history.operations().size());
  Objects objects(history);
  return Extend(history, placed, objects);
}

bool IsLinearization(const History& history, const std::vector<size_t>& order) {
  const std::vector<Operation>& ops = history.operations();
  std::vector<bool> placed(ops.size());
  int64_t latest_call = INT64_MIN;
  for (const size_t index : order) {
    const Operation& op = ops[index];
    latest_call = std::max(latest_call, op.call_time);
    if (placed[index] || (!op.pending && op.return_time < latest_call))
      return false;
    placed[index] = true;
  }
  for (size_t i = 0; i < ops.size(); ++i) {
    if (!placed[i] && !ops[i].pending && !IsExcused(history, ops[i]))
      return false;
  }
  return IsLegal(history, order, Objects(history));
}

}  // namespace linstress

// Turns a user's functions into operations, and a user's class into a model.

#ifndef LINSTRESS_INTERNAL_ADAPTERS_H_
#define LINSTRESS_INTERNAL_ADAPTERS_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/model.h"

namespace linstress::internal {

template <typename T>
using Call = std::function<Value(T&, const Operation&, std::string& text)>;

// How many integers `Function` takes after a T, or -1.
template <typename T, typename Function>
constexpr int Arity() {
  if constexpr (std::is_invocable_v<const Function&, T&>)
    return 0;
  else if constexpr (std::is_invocable_v<const Function&, T&, int64_t>)
    return 1;
  else if constexpr (std::is_invocable_v<const Function&, T&, int64_t, int64_t>)
    return 2;
  else
    return -1;
}

template <typename T, typename Function>
auto Invoke(const Function& function, T& object, const Operation& op) {
  constexpr int kArity = Arity<T, Function>();
  static_assert(kArity >= 0,
                "an operation takes the structure and up to two int64_t");
  const bool keyed = !op.key().absent();
  [[maybe_unused]] int64_t first = (keyed ? op.key() : op.argument(0)).bits;
  [[maybe_unused]] int64_t second = op.argument(keyed ? 0 : 1).bits;
  if constexpr (kArity == 0)
    return std::invoke(function, object);
  else if constexpr (kArity == 1)
    return std::invoke(function, object, +first);
  else
    return std::invoke(function, object, +first, +second);
}

template <typename T, typename Function>
using ResultOf =
    decltype(Invoke(std::declval<Function>(), std::declval<T&>(), Operation()));

template <typename Result>
Value ToValue(const Result& result, std::string& text) {
  if constexpr (std::is_same_v<Result, bool>) {
    return Value::Bool(result);
  } else if constexpr (std::is_integral_v<Result> || std::is_enum_v<Result>) {
    return Value::Int(static_cast<int64_t>(result));
  } else if constexpr (std::is_same_v<Result, std::string>) {
    text = result;
    return {0, Value::Type::kString};
  } else {
    return result.has_value() ? ToValue(*result, text) : Value::Null();
  }
}

// Its `arguments` count the key too.
template <typename T, typename Function>
OperationSpec ShapeOf() {
  using Result = ResultOf<T, Function>;
  using Returns = OperationSpec::Returns;
  return {"", Arity<T, Function>(),
          std::is_void_v<Result>         ? Returns::kNothing
          : std::is_same_v<Result, bool> ? Returns::kBool
                                         : Returns::kValue};
}

template <typename T, typename Function>
Call<T> Adapt(Function function) {
  return [function = std::move(function)](T& object, const Operation& op,
                                          [[maybe_unused]] std::string& text) {
    if constexpr (std::is_void_v<ResultOf<T, Function>>) {
      Invoke(function, object, op);
      return Value();
    } else {
      return ToValue(Invoke(function, object, op), text);
    }
  };
}

template <typename Sequential>
struct ClassStep {
  Call<Sequential> call;
  bool read_only;
};

// Each distinct value of the class is a numbered state.
template <typename Sequential>
class ClassModel : public Model {
 public:
  ClassModel(std::string name, std::vector<OperationSpec> operations,
             std::vector<ClassStep<Sequential>> steps)
      : Model(std::move(name), /*keyed=*/false, std::move(operations)),
        steps_(std::move(steps)) {}

  std::unique_ptr<StateMachine> Start(
      const Partition& partition) const override {
    return std::make_unique<Machine>(steps_, partition.history);
  }

 private:
  class Machine : public StateMachine {
   public:
    Machine(const std::vector<ClassStep<Sequential>>& steps,
            const History& history)
        : steps_(steps), history_(history) {}

    State Initial() override { return Number(Sequential()); }

    bool Step(const Operation& op, State& state) override {
      Sequential next = *states_[state.bits];
      std::string text;
      const Value result = steps_[op.kind].call(next, op, text);
      if (!op.pending && !Matches(result, text, op.result())) return false;
      state = Number(std::move(next));
      return true;
    }

    bool IsReadOnly(const Operation& op) const override {
      return steps_[op.kind].read_only;
    }

    std::string Describe(State state) const override {
      if constexpr (requires(const Sequential& s) { s.ToString(); }) {
        return states_[state.bits]->ToString();
      } else {
        return state.bits == 0 ? "as constructed"
                               : "in state " + std::to_string(state.bits);
      }
    }

    // What a state holds on the heap can only be guessed.
    size_t MemoryBytes() const override {
      return states_.size() * (sizeof(Sequential) + 512);
    }

   private:
    // A history file does not tell 12 from "12".
    bool Matches(Value result, const std::string& text, Value recorded) const {
      if (result.type != Value::Type::kString) return result == recorded;
      return recorded.type == Value::Type::kString
                 ? text == history_.String(recorded)
                 : recorded.type == Value::Type::kInt &&
                       text == std::to_string(recorded.bits);
    }

    State Number(Sequential object) {
      const auto [entry, added] =
          numbers_.try_emplace(std::move(object), states_.size());
      if (added) states_.push_back(&entry->first);
      return Value::Int(entry->second);
    }

    const std::vector<ClassStep<Sequential>>& steps_;
    const History& history_;
    std::map<Sequential, int64_t> numbers_;
    std::vector<const Sequential*> states_;
  };

  std::vector<ClassStep<Sequential>> steps_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_ADAPTERS_H_

// Turns a user's functions into operations.

#ifndef LINSTRESS_INTERNAL_ADAPTERS_H_
#define LINSTRESS_INTERNAL_ADAPTERS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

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

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_ADAPTERS_H_

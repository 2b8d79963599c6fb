// Turns a user's functions into operations.

#ifndef LINSTRESS_INTERNAL_ADAPTERS_H_
#define LINSTRESS_INTERNAL_ADAPTERS_H_

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "absl/status/status.h"
#include "linstress/model.h"

namespace linstress::internal {

template <typename T>
using Call = std::function<Value(T&, const Operation&, std::string& text)>;

// What a function takes and gives, whatever operation it is used for.
struct Shape {
  enum class Gives : uint8_t { kNothing, kBool, kInteger, kOtherValue };

  // The key counts too.
  int integers = 0;
  Gives gives = Gives::kNothing;
};

// How many integers `Function` takes between a T and `Last`, or -1.
template <typename T, typename Function, typename... Last>
constexpr int Arity() {
  using F = const Function&;
  if constexpr (std::is_invocable_v<F, T&, Last...>)
    return 0;
  else if constexpr (std::is_invocable_v<F, T&, int64_t, Last...>)
    return 1;
  else if constexpr (std::is_invocable_v<F, T&, int64_t, int64_t, Last...>)
    return 2;
  else
    return -1;
}

template <typename T, typename Function, typename Out, typename... Others>
constexpr auto FindOut() {
  // A parameter that takes a temporary too is for input.
  if constexpr (Arity<T, Function, Out&>() >= 0 &&
                Arity<T, Function, Out>() < 0)
    return std::type_identity<Out&>();
  else if constexpr (Arity<T, Function, Out*>() >= 0)
    return std::type_identity<Out*>();
  else if constexpr (sizeof...(Others) > 0)
    return FindOut<T, Function, Others...>();
  else
    return std::type_identity<void>();
}

// The last parameter, if the function gives its result there; or else void.
template <typename T, typename Function>
constexpr auto OutParameter() {
  if constexpr (Arity<T, Function>() >= 0) {
    return std::type_identity<void>();
  } else {
    // NOLINTBEGIN(google-runtime-int): a reference binds to its own type alone.
    return FindOut<T, Function, long, long long, unsigned long,
                   unsigned long long, int, unsigned, short, unsigned short,
                   std::string>();
    // NOLINTEND(google-runtime-int)
  }
}

template <typename T, typename Function>
using OutOf = typename decltype(OutParameter<T, Function>())::type;

template <typename T, typename Function>
constexpr int IntegersOf() {
  if constexpr (std::is_void_v<OutOf<T, Function>>)
    return Arity<T, Function>();
  else
    return Arity<T, Function, OutOf<T, Function>>();
}

template <typename T, typename Function, typename... Last>
auto Invoke(const Function& function, T& object, const Operation& op,
            Last&&... last) {
  constexpr int kIntegers = IntegersOf<T, Function>();
  const bool keyed = !op.key().absent();
  [[maybe_unused]] int64_t first = (keyed ? op.key() : op.argument(0)).bits;
  [[maybe_unused]] int64_t second = op.argument(keyed ? 0 : 1).bits;
  if constexpr (kIntegers == 0) {
    return std::invoke(function, object, std::forward<Last>(last)...);
  } else if constexpr (kIntegers == 1) {
    return std::invoke(function, object, +first, std::forward<Last>(last)...);
  } else {
    return std::invoke(function, object, +first, +second,
                       std::forward<Last>(last)...);
  }
}

template <typename T, typename Function, typename... Last>
using ResultOf = decltype(Invoke(std::declval<Function>(), std::declval<T&>(),
                                 Operation(), std::declval<Last>()...));

template <typename Result>
concept InsertResult = std::is_same_v<decltype(Result::second), bool>;

template <typename Result>
concept SmartPointer = requires(const Result& result) {
  *result;
  result.get() == nullptr;
};

template <typename Result>
concept Optional = requires(const Result& result) {
  *result;
  result.has_value();
};

template <typename Result>
constexpr bool IsRecordable() {
  if constexpr (Optional<Result> || SmartPointer<Result>) {
    return IsRecordable<std::decay_t<decltype(*std::declval<Result>())>>();
  } else {
    return std::is_integral_v<Result> || std::is_enum_v<Result> ||
           std::is_same_v<Result, std::string> || InsertResult<Result>;
  }
}

// Says what is wrong with the function in one sentence, and returns false, so
// that the caller can keep further errors from burying it.
template <typename T, typename Function>
constexpr bool Fits() {
  using Out = OutOf<T, Function>;
  constexpr bool kTakes = IntegersOf<T, Function>() >= 0;
  static_assert(kTakes,
                "linstress: an operation takes the structure, then up to two "
                "integers, and then perhaps a reference for its result");
  if constexpr (!kTakes) {
    return false;
  } else if constexpr (std::is_void_v<Out>) {
    using Result = ResultOf<T, Function>;
    constexpr bool kGives = std::is_void_v<Result> || IsRecordable<Result>();
    static_assert(kGives,
                  "linstress: an operation returns void, bool, an integer, a "
                  "std::string, an optional one or the pair of an insert; wrap "
                  "any other in linstress::IgnoreResult");
    return kGives;
  } else {
    using Result = ResultOf<T, Function, Out>;
    constexpr bool kGives =
        std::is_void_v<Result> || std::is_same_v<Result, bool>;
    static_assert(kGives,
                  "linstress: an operation that gives its result by reference "
                  "returns void, or a bool that says whether there is one");
    return kGives;
  }
}

// Of an insert, an erase or a look-up.
template <typename Result>
bool Succeeded(Result&& result) {
  if constexpr (InsertResult<std::decay_t<Result>>)
    return result.second;
  else
    return static_cast<bool>(std::forward<Result>(result));
}

template <typename Result>
Value ToValue(const Result& result, std::string& text) {
  if constexpr (std::is_same_v<Result, bool> || InsertResult<Result>) {
    return Value::Bool(Succeeded(result));
  } else if constexpr (std::is_integral_v<Result> || std::is_enum_v<Result>) {
    return Value::Int(static_cast<int64_t>(result));
  } else if constexpr (std::is_same_v<Result, std::string>) {
    text = result;
    return {0, Value::Type::kString};
  } else if constexpr (Optional<Result>) {
    return result.has_value() ? ToValue(*result, text) : Value::Null();
  } else {
    return result.get() != nullptr ? ToValue(*result, text) : Value::Null();
  }
}

template <typename T, typename Function>
constexpr Shape ShapeOf() {
  using Gives = Shape::Gives;
  Shape shape{IntegersOf<T, Function>(), Gives::kOtherValue};
  if constexpr (std::is_void_v<OutOf<T, Function>>) {
    using Result = ResultOf<T, Function>;
    if (std::is_void_v<Result>) shape.gives = Gives::kNothing;
    if (std::is_integral_v<Result>) shape.gives = Gives::kInteger;
    if (std::is_same_v<Result, bool> || InsertResult<Result>)
      shape.gives = Gives::kBool;
  }
  return shape;
}

template <typename T, typename Function>
Value CallWithOut(const Function& function, T& object, const Operation& op,
                  std::string& text) {
  using Out = OutOf<T, Function>;
  std::remove_pointer_t<std::remove_reference_t<Out>> out{};
  const auto call = [&] {
    if constexpr (std::is_pointer_v<Out>)
      return Invoke(function, object, op, &out);
    else
      return Invoke(function, object, op, out);
  };
  if constexpr (std::is_void_v<decltype(call())>) {
    call();
  } else {
    if (!call()) return Value::Null();
  }
  return ToValue(out, text);
}

template <typename T, typename Function>
auto Adapt(Function function) {
  return [function = std::move(function)](T& object, const Operation& op,
                                          [[maybe_unused]] std::string& text) {
    if constexpr (!std::is_void_v<OutOf<T, Function>>) {
      return CallWithOut(function, object, op, text);
    } else if constexpr (std::is_void_v<ResultOf<T, Function>>) {
      Invoke(function, object, op);
      return Value();
    } else {
      return ToValue(Invoke(function, object, op), text);
    }
  };
}

// What `check` finds wrong with the object; empty if nothing.
template <typename T, typename Function>
std::string Complaint(const Function& check, T& object) {
  using Result = std::decay_t<std::invoke_result_t<const Function&, T&>>;
  if constexpr (std::is_void_v<Result>) {
    std::invoke(check, object);
    return "";
  } else if constexpr (std::is_same_v<Result, bool>) {
    return std::invoke(check, object) ? "" : "it returned false";
  } else if constexpr (std::is_same_v<Result, absl::Status>) {
    const absl::Status status = std::invoke(check, object);
    return status.ok() ? "" : status.ToString();
  } else if constexpr (std::is_same_v<Result, std::optional<std::string>>) {
    return std::invoke(check, object).value_or("");
  } else if constexpr (std::is_same_v<Result, const char*>) {
    const char* text = std::invoke(check, object);
    return text == nullptr ? "" : text;
  } else if constexpr (std::is_same_v<Result, std::string>) {
    return std::invoke(check, object);
  } else {
    static_assert(std::is_void_v<Result>,
                  "linstress: Validate's check returns void, bool, "
                  "absl::Status, or a string that says what is wrong");
    return "";
  }
}

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_ADAPTERS_H_

// Turns a user's functions into operations.

#ifndef LINSTRESS_INTERNAL_ADAPTERS_H_
#define LINSTRESS_INTERNAL_ADAPTERS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/internal/parameters.h"
#include "linstress/internal/results.h"
#include "linstress/model.h"

namespace linstress::internal {

template <typename T>
using Call = std::function<Value(T&, Numbers&, std::string& text)>;

// What a function takes and gives, whatever operation it is used for.
struct Shape {
  enum class Gives : uint8_t {
    kNothing,
    kBool,
    kInteger,
    kOtherValue,
    kList,
    // What an iterator points to, or null at the end.
    kIterator,
    // A pair of a value and a bool.
    kFlagged,
  };

  // Each of these takes a number. The key counts too.
  int inputs = 0;
  Gives gives = Gives::kNothing;
  // This differs from `gives` if the result comes by reference.
  Gives returns = Gives::kNothing;
  bool may_be_null = false;
  bool returns_uint32 = false;
  // These are as in Argument.
  bool has_pair = false;
  bool has_sequence = false;
  bool has_buffer = false;
  // The first and the last input can hold numbers up to these.
  int64_t largest_first = INT64_MAX;
  int64_t largest_last = INT64_MAX;
  // These are as NestingOf gives them, for the deepest input and the result.
  int input_nesting = 0;
  int result_nesting = 0;
};

template <typename Result, typename T>
using IteratorProbe =
    std::void_t<decltype(SomeConst<Result>() == std::declval<T&>().end()),
                Pointee<Result>>;

template <typename Result, typename T>
constexpr bool IsIteratorOf() {
  // A comparison is tried last, since its body might not compile.
  if constexpr (!std::is_void_v<Result>) {
    if constexpr (!IsRecordable<Result>()) {
      if constexpr (kIsValid<IteratorProbe, Result, T>)
        return IsRecordable<Pointee<Result>>();
    }
  }
  return false;
}

template <typename Result, typename T>
constexpr Shape::Gives GivesOf() {
  using Gives = Shape::Gives;
  if constexpr (std::is_void_v<Result>)
    return Gives::kNothing;
  else if constexpr (kHasOwnCodec<Result>)
    return Gives::kOtherValue;
  else if constexpr (IsFlaggedValue<Result>())
    return Gives::kFlagged;
  else if constexpr (std::is_same_v<Result, bool> || kIsInsertResult<Result>)
    return Gives::kBool;
  else if constexpr (std::is_integral_v<Result>)
    return Gives::kInteger;
  else if constexpr (kIsCollection<Result>)
    return Gives::kList;
  else
    return IsIteratorOf<Result, T>() ? Gives::kIterator : Gives::kOtherValue;
}

// A bulk take may fill the start of such an argument, and return how far.
template <typename Out>
inline constexpr bool kIsBuffer = false;
template <typename Element>
inline constexpr bool kIsBuffer<std::vector<Element>> =
    kIsOutValue<Element> && !std::is_same_v<Element, bool>;

template <typename Element>
struct Elements {
  const Element* begin() const { return first; }
  const Element* end() const { return first + count; }

  const Element* first;
  size_t count;
};

// Calls `Function` on a T. `As` are the kinds of its arguments.
template <typename T, typename Function, typename As>
class Caller;

template <typename T, typename Function, typename... As>
class Caller<T, Function, Types<As...>> {
 public:
  static constexpr bool Takes() {
    if constexpr ((As::kFits && ...) && kOuts <= 1 &&
                  kInputs <= static_cast<int>(Operation::kMaxArguments)) {
      return std::is_invocable_v<const Function&, T&,
                                 decltype(std::declval<As&>().Pass())...>;
    } else {
      return false;
    }
  }

  // Says what is wrong with the function in one sentence, and returns false, so
  // that the caller can keep further errors from burying it.
  static constexpr bool Fits() {
    static_assert(
        Takes(),
        "linstress: an operation takes the structure, then up to four "
        "arguments that are integers or have a linstress::Codec, and perhaps a "
        "reference for its result");
    if constexpr (!Takes()) {
      return false;
    } else if constexpr (kOuts == 0) {
      constexpr bool kGives = Gives<Result<>>();
      static_assert(
          kGives,
          "linstress: an operation returns void, bool, an integer, a type with "
          "a linstress::Codec, or an optional, a pointer, a pair or a "
          "container of those; wrap any other in linstress::IgnoreResult");
      return kGives;
    } else {
      constexpr bool kGives = std::is_void_v<Result<>> ||
                              std::is_same_v<Result<>, bool> ||
                              (std::is_integral_v<Result<>> &&
                               kIsCollection<decltype(Filled<>::value)>);
      static_assert(kGives,
                    "linstress: an operation that gives its result by "
                    "reference returns void, or a bool that says whether there "
                    "is one");
      return kGives;
    }
  }

  static constexpr Shape shape() {
    Shape shape;
    shape.inputs = kInputs;
    shape.gives = shape.returns = GivesOf<Result<>, T>();
    shape.has_pair = (As::kPair || ...);
    shape.has_sequence = (As::kSequence || ...);
    shape.has_buffer = (As::kBuffer || ...);
    shape.input_nesting = std::max({0, As::kNesting...});
    if constexpr (kOuts > 0) {
      using Out = decltype(Filled<>::value);
      shape.gives =
          kIsCollection<Out> ? Shape::Gives::kList : Shape::Gives::kOtherValue;
      shape.may_be_null = kIsNullable<Out> || std::is_same_v<Result<>, bool>;
      shape.result_nesting = NestingOf<Out>();
    } else if constexpr (IsIteratorOf<Result<>, T>()) {
      shape.may_be_null = true;
      shape.result_nesting = NestingOf<Pointee<Result<>>>();
    } else if constexpr (!std::is_void_v<Result<>>) {
      shape.returns_uint32 = std::is_same_v<Result<>, uint32_t>;
      shape.may_be_null = kIsNullable<Result<>>;
      if constexpr (!kIsInsertResult<Result<>> || IsFlaggedValue<Result<>>())
        shape.result_nesting = NestingOf<Result<>>();
    }
    bool first = true;
    for (const auto& [inputs, largest] :
         {std::pair(0, INT64_MAX), std::pair(As::kInputs, As::kLargest)...}) {
      if (inputs == 0) continue;
      if (first) shape.largest_first = largest;
      first = false;
      shape.largest_last = largest;
    }
    return shape;
  }

  static Value Run(const Function& function, T& object, Numbers& numbers,
                   [[maybe_unused]] std::string& text) {
    if constexpr ((As::kPair || ...)) {
      numbers.split_pair = numbers.use == Numbers::Use::kPlain &&
                           numbers.count > static_cast<size_t>(kInputs);
    }
    // Braces make the arguments from left to right.
    std::tuple<As...> arguments{As(numbers)...};
    const auto call = [&]() -> decltype(auto) {
      return std::apply(
          [&](As&... each) -> decltype(auto) {
            return Invoke(function, object, each...);
          },
          arguments);
    };
    if constexpr (std::is_void_v<Result<>>) {
      call();
      if constexpr (kOuts == 0)
        return {};
      else
        return ToValue(std::get<kFilled>(arguments).value, text);
    } else {
      return Read(call(), object, arguments, numbers.use, text);
    }
  }

 private:
  static constexpr int kInputs = (0 + ... + As::kInputs);
  static constexpr int kOuts = (0 + ... + (As::kOut ? 1 : 0));
  // The function may write to the argument at this index.
  static constexpr size_t kFilled = [] {
    constexpr std::array kFlags = {(kOuts > 0 ? As::kOut : As::kBuffer)...,
                                   true};
    size_t index = 0;
    while (!kFlags[index]) ++index;
    return index;
  }();

  template <typename Returned>
  static constexpr bool Gives() {
    if constexpr (std::is_void_v<Returned>)
      return true;
    else
      return IsRecordable<Returned>() || IsIteratorOf<Returned, T>();
  }

  // A reference is copied at once, unless it cannot be.
  template <typename... Each>
  static decltype(auto) Invoke(const Function& function, T& object,
                               Each&... each) {
    using Returned =
        std::invoke_result_t<const Function&, T&, decltype(each.Pass())...>;
    if constexpr (std::is_reference_v<Returned> &&
                  std::is_constructible_v<std::decay_t<Returned>, Returned>)
      return std::decay_t<Returned>(
          std::invoke(function, object, each.Pass()...));
    else
      return std::invoke(function, object, each.Pass()...);
  }

  // These are templates so that a function which does not fit never forms them.
  template <typename F = Function>
  using Result = Bare<decltype(Invoke(
      std::declval<const F&>(), std::declval<T&>(), std::declval<As&>()...))>;
  template <size_t kIndex = kFilled>
  using Filled = std::tuple_element_t<kIndex, std::tuple<As...>>;

  template <typename Returned>
  static Value Read(const Returned& result, [[maybe_unused]] T& object,
                    [[maybe_unused]] std::tuple<As...>& arguments,
                    [[maybe_unused]] Numbers::Use use, std::string& text) {
    if constexpr (kOuts > 0) {
      if (use == Numbers::Use::kPutMany) return ToValue(result, text);
      auto& out = std::get<kFilled>(arguments).value;
      if (use == Numbers::Use::kTakeMany) return ReadTaken(out, result, text);
      if (std::is_same_v<Returned, bool> && result == 0) return Value::Null();
      return ToValue(out, text);
    } else if constexpr (IsIteratorOf<Returned, T>()) {
      if (result == object.end()) return Value::Null();
      if constexpr (kIsA<Pointee<Returned>, std::pair> &&
                    !kHasOwnCodec<Pointee<Returned>>)
        return ToList(*result, text);
      else
        return ToValue(*result, text);
    } else {
      if constexpr ((As::kBuffer || ...) && std::is_integral_v<Returned>) {
        if (use == Numbers::Use::kTakeMany) {
          return ReadBuffer(std::get<kFilled>(arguments).value,
                            static_cast<size_t>(result), text);
        }
      }
      return ToValue(result, text);
    }
  }

  // An integer is a count of what was taken. A bool may mean "any" or "all", so
  // it is ignored.
  template <typename Out, typename Returned>
  static Value ReadTaken(Out& out, [[maybe_unused]] Returned result,
                         std::string& text) {
    if constexpr (!std::is_same_v<Returned, bool> && kIsBuffer<Out>)
      return ReadBuffer(out, static_cast<size_t>(result), text);
    else
      return ToValue(out, text);
  }

  // A count beyond the buffer shows as one element too many.
  template <typename Element>
  static Value ReadBuffer(std::vector<Element>& buffer, size_t count,
                          std::string& text) {
    if (count > buffer.size()) buffer.push_back(MakeEmpty<Element>());
    return ToList(
        Elements<Element>{buffer.data(), std::min(count, buffer.size())}, text);
  }
};

template <typename T, typename Function>
using CallerOf =
    Caller<T, Function, decltype(ArgumentsFor(ParameterTypes<T, Function>()))>;

template <typename T, typename Function>
auto Adapt(Function function) {
  return [function = std::move(function)](T& object, Numbers& numbers,
                                          std::string& text) {
    return CallerOf<T, Function>::Run(function, object, numbers, text);
  };
}

// An absl::Status is known by its members, so that its header is not needed.
template <typename Result>
using StatusProbe =
    decltype(SomeConst<Result>().ok() ? std::string()
                                      : SomeConst<Result>().ToString());

// What `check` finds wrong with the object; empty if nothing.
template <typename T, typename Function>
std::string Complaint(const Function& check, T& object) {
  using Result = std::decay_t<std::invoke_result_t<const Function&, T&>>;
  if constexpr (std::is_void_v<Result>) {
    std::invoke(check, object);
    return "";
  } else if constexpr (std::is_same_v<Result, bool>) {
    return std::invoke(check, object) ? "" : "it returned false";
  } else if constexpr (kIsValid<StatusProbe, Result>) {
    const Result status = std::invoke(check, object);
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

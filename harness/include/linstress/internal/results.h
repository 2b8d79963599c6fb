// Turns what a user's function returns into a value of a history, and back.
//
// A call has no history at hand. So it leaves a string in its `text`, and a
// list too, flattened: each item is its type's byte and eight more. Those are
// its bits, or the length of a string or a list, whose contents follow.

#ifndef LINSTRESS_INTERNAL_RESULTS_H_
#define LINSTRESS_INTERNAL_RESULTS_H_

#include <cstdint>
#include <iterator>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/codec.h"
#include "linstress/history_types.h"
#include "linstress/internal/traits.h"

namespace linstress::internal {

template <typename Result>
using Pointee = Bare<decltype(*SomeConst<Result>())>;

template <typename Result>
using InsertResultProbe =
    std::enable_if_t<std::is_same_v<decltype(Result::second), bool>>;
template <typename Result>
inline constexpr bool kIsInsertResult = kIsValid<InsertResultProbe, Result>;

template <typename Result>
using SmartPointerProbe =
    std::void_t<decltype(SomeConst<Result>().get() == nullptr),
                Pointee<Result>>;
template <typename Result>
inline constexpr bool kIsSmartPointer = kIsValid<SmartPointerProbe, Result>;

template <typename Result>
using OptionalProbe =
    std::void_t<decltype(SomeConst<Result>().has_value()), Pointee<Result>>;
template <typename Result>
inline constexpr bool kIsOptional = kIsValid<OptionalProbe, Result>;

template <typename Result>
inline constexpr bool kIsText = std::is_same_v<Result, std::string> ||
                                std::is_same_v<Result, std::string_view>;

template <typename Result>
inline constexpr bool kIsRawPointer =
    std::is_pointer_v<Result>&&
        std::is_object_v<std::remove_pointer_t<Result>> &&
    !std::is_same_v<std::remove_cv_t<std::remove_pointer_t<Result>>, char>;

template <typename Result>
inline constexpr bool kIsNullable =
    !kHasOwnCodec<Result> &&
    (kIsOptional<Result> || kIsSmartPointer<Result> || kIsRawPointer<Result>);

template <typename Result>
using RangeProbe = std::void_t<decltype(*std::begin(SomeConst<Result>())),
                               decltype(std::end(SomeConst<Result>()))>;
template <typename Result>
inline constexpr bool kIsCollection =
    !kHasOwnCodec<Result> && !kIsText<Result> && !kIsNullable<Result> &&
    kIsValid<RangeProbe, Result>;

template <typename Result>
inline constexpr bool kIsNumber = kIsDecodable<Result> &&
                                  (kHasOwnCodec<Result> ||
                                   std::is_integral_v<Result> ||
                                   std::is_enum_v<Result>);

template <typename Result>
constexpr bool IsRecordable() {
  if constexpr (kIsNumber<Result> || kIsText<Result> ||
                kIsInsertResult<Result>) {
    return true;
  } else if constexpr (kIsNullable<Result>) {
    return IsRecordable<Pointee<Result>>();
  } else if constexpr (kIsA<Result, std::pair>) {
    return IsRecordable<Bare<typename Result::first_type>>() &&
           IsRecordable<Bare<typename Result::second_type>>();
  } else if constexpr (kIsCollection<Result>) {
    return IsRecordable<Pointee<decltype(std::begin(SomeConst<Result>()))>>();
  } else {
    return false;
  }
}

// Returns how many lists are around the first number of a T.
template <typename T>
constexpr int NestingOf() {
  if constexpr (kIsNullable<T>)
    return NestingOf<Pointee<T>>();
  else if constexpr (kIsA<T, std::pair> && !kHasOwnCodec<T>)
    return 1 + NestingOf<Bare<typename T::first_type>>();
  else if constexpr (kIsCollection<T>)
    return 1 + NestingOf<Pointee<decltype(std::begin(SomeConst<T>()))>>();
  else
    return 0;
}

// Returns whether it is an insert's result whose first half is a value, and no
// iterator or pointer. A built-in model may need either half, so both are kept.
template <typename Result>
constexpr bool IsFlaggedValue() {
  if constexpr (kIsInsertResult<Result> && kIsA<Result, std::pair> &&
                !kHasOwnCodec<Result>) {
    using First = Bare<typename Result::first_type>;
    if constexpr (!kIsRawPointer<First>) return IsRecordable<First>();
  }
  return false;
}

// Of an insert, an erase or a look-up.
template <typename Result>
bool Succeeded(Result&& result) {
  if constexpr (kIsInsertResult<std::decay_t<Result>>)
    return result.second;
  else
    return static_cast<bool>(std::forward<Result>(result));
}

template <typename Result>
bool IsNull(const Result& result) {
  if constexpr (kIsOptional<Result>)
    return !result.has_value();
  else if constexpr (kIsSmartPointer<Result>)
    return result.get() == nullptr;
  else
    return result == nullptr;
}

// A history shows kGarbled as this.
inline constexpr std::string_view kGarbledText = "garbled";

inline constexpr size_t kFlatBytes = 1 + sizeof(int64_t);

inline void WriteFlat(Value value, char* place) {
  place[0] = static_cast<char>(value.type);
  for (size_t i = 1; i < kFlatBytes; ++i)
    place[i] = static_cast<char>(value.bits >> (8 * (i - 1)));
}

inline void AppendFlat(Value value, std::string& text) {
  text.resize(text.size() + kFlatBytes);
  WriteFlat(value, &text[text.size() - kFlatBytes]);
}

// Appends the item, and returns its length if it is a list.
template <typename Item>
int64_t Flatten(const Item& item, std::string& text) {
  if constexpr (std::is_same_v<Item, bool>) {
    AppendFlat(Value::Bool(item), text);
  } else if constexpr (kIsNumber<Item>) {
    const int64_t number = Codec<Item>::ToInteger(item);
    if (kHasOwnCodec<Item> && number == kGarbled)
      return Flatten(kGarbledText, text);
    AppendFlat(Value::Int(number), text);
  } else if constexpr (kIsText<Item>) {
    AppendFlat({static_cast<int64_t>(item.size()), Value::Type::kString}, text);
    text += item;
  } else if constexpr (kIsNullable<Item>) {
    if (!IsNull(item)) return Flatten(*item, text);
    AppendFlat(Value::Null(), text);
  } else if constexpr (kIsCollection<Item>) {
    const size_t start = text.size();
    int64_t length = 0;
    AppendFlat({}, text);
    for (const auto& inner : item) {
      Flatten(inner, text);
      ++length;
    }
    WriteFlat({length, Value::Type::kList}, &text[start]);
    return length;
  } else if constexpr (kIsInsertResult<Item> && !IsFlaggedValue<Item>()) {
    AppendFlat(Value::Bool(item.second), text);
  } else {
    AppendFlat({2, Value::Type::kList}, text);
    Flatten(item.first, text);
    Flatten(item.second, text);
    return 2;
  }
  return 0;
}

template <typename Item>
Value ToList(const Item& item, std::string& text) {
  text.clear();
  return Value::List(0, static_cast<size_t>(Flatten(item, text)));
}

template <typename Result>
Value ToValue(const Result& result, std::string& text) {
  if constexpr (std::is_same_v<Result, bool>) {
    return Value::Bool(result);
  } else if constexpr (kIsNumber<Result>) {
    const int64_t number = Codec<Result>::ToInteger(result);
    return kHasOwnCodec<Result> && number == kGarbled
               ? ToValue(kGarbledText, text)
               : Value::Int(number);
  } else if constexpr (kIsInsertResult<Result> && !IsFlaggedValue<Result>()) {
    return Value::Bool(result.second);
  } else if constexpr (kIsText<Result>) {
    text = result;
    return {0, Value::Type::kString};
  } else if constexpr (kIsNullable<Result>) {
    return IsNull(result) ? Value::Null() : ToValue(*result, text);
  } else {
    return ToList(result, text);
  }
}

// Returns whether FromValue can make a T.
template <typename T>
constexpr bool IsRestorable() {
  if constexpr (kHasOwnCodec<T>)
    return kIsEncodable<T>;  // NOLINT(bugprone-branch-clone)
  else if constexpr (kIsA<T, std::optional> || kIsA<T, std::vector>)
    return IsRestorable<typename T::value_type>();
  else if constexpr (kIsA<T, std::pair>)
    return IsRestorable<typename T::first_type>() &&
           IsRestorable<typename T::second_type>();
  else
    return kIsEncodable<T>;
}

// Returns nothing if no T is recorded as that value.
template <typename T>
std::optional<T> FromValue(Value value, const History& history) {
  constexpr bool kGiven = !kHasOwnCodec<T>;
  const bool list = value.type == Value::Type::kList;
  if constexpr (kGiven && kIsA<T, std::optional>) {
    if (value == Value::Null()) return std::optional<T>(std::in_place);
    T inner = FromValue<typename T::value_type>(value, history);
    if (!inner) return std::nullopt;
    return std::optional<T>(std::in_place, std::move(inner));
  } else if constexpr (kGiven && kIsA<T, std::vector>) {
    if (!list) return std::nullopt;
    T items;
    for (const Value item : history.Items(value)) {
      auto inner = FromValue<typename T::value_type>(item, history);
      if (!inner) return std::nullopt;
      items.push_back(*std::move(inner));
    }
    return items;
  } else if constexpr (kGiven && kIsA<T, std::pair>) {
    if (!list || value.length() != 2) return std::nullopt;
    const std::vector<Value> items = history.Items(value);
    auto first = FromValue<typename T::first_type>(items[0], history);
    auto second = FromValue<typename T::second_type>(items[1], history);
    if (!first || !second) return std::nullopt;
    return T(*std::move(first), *std::move(second));
  } else {
    if constexpr (kGiven && std::is_same_v<T, std::string>) {
      if (value.type == Value::Type::kString) return history.String(value);
    }
    if (value.type != Value::Type::kInt && value.type != Value::Type::kBool)
      return std::nullopt;
    return Codec<T>::FromInteger(value.bits);
  }
}

// A list this deep stays a list.
inline constexpr int kKeepsLists = INT8_MAX;

// Turns each string that Codec made back into its number, in place. At
// `element_depth` and below, it does so for pairs and vectors too. Unless lists
// are kept, a bool in one becomes a number.
Value Decode(Value result, std::string& text, int element_depth);

// Returns whether a call's `result` and `text` are what the history has
// recorded.
bool IsResult(Value result, const std::string& text, Value recorded,
              const History& history);

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_RESULTS_H_

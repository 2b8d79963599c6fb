// Finds the parameters of a user's function, and makes an argument for each.

#ifndef LINSTRESS_INTERNAL_PARAMETERS_H_
#define LINSTRESS_INTERNAL_PARAMETERS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/codec.h"
#include "linstress/history_types.h"
#include "linstress/internal/results.h"

namespace linstress::internal {

// The numbers of one call, which its arguments use up from left to right.
struct Numbers {
  // A bulk put has its first element and a count. A bulk take has a count.
  enum class Use : uint8_t { kPlain, kPutMany, kTakeMany };

  explicit Numbers(const Operation& op, Use how = Use::kPlain) : use(how) {
    if (!op.key().absent()) list[count++] = op.key().bits;
    for (size_t i = 0; count < list.size() && !op.argument(i).absent(); ++i)
      list[count++] = op.argument(i).bits;
  }

  int64_t Next() { return list[used++]; }

  std::array<int64_t, Operation::kMaxArguments> list{};
  size_t count = 0;
  Use use;
  size_t used = 0;
  // A pair takes two numbers if this is set, as a map's key and value.
  bool split_pair = false;
  // This is the length of the last sequence that was made.
  size_t length = 0;
};

template <typename... Ts>
struct Types {};
struct UnknownTypes {};

// This calls a function and drops its result.
template <typename Function>
struct Ignoring {
  template <typename... Args>
  auto operator()(Args&&... args) const
      -> std::enable_if_t<std::is_invocable_v<const Function&, Args...>> {
    static_cast<void>(std::invoke(function, std::forward<Args>(args)...));
  }

  Function function;
};

// These give the parameters that follow the structure. They are never called.
UnknownTypes TypesOf(...);
template <typename R, typename S, typename... Ps>
Types<Ps...> TypesOf(R (*)(S, Ps...));
template <typename R, typename C, typename... Ps>
Types<Ps...> TypesOf(R (C::*)(Ps...));
template <typename R, typename C, typename... Ps>
Types<Ps...> TypesOf(R (C::*)(Ps...) const);
template <typename R, typename C, typename... Ps>
Types<Ps...> TypesOf(R (C::*)(Ps...) &);
template <typename R, typename C, typename... Ps>
Types<Ps...> TypesOf(R (C::*)(Ps...) const&);
UnknownTypes WithoutFirst(...);
template <typename First, typename... Ps>
Types<Ps...> WithoutFirst(Types<First, Ps...>);

template <typename Function>
using CallOperator = decltype(&Function::operator());
template <typename Function, typename T>
using CallOperatorFor = decltype(&Function::template operator()<T>);

// Returns the parameters as the function declares them. If T is not void, a
// lambda may take its T as `auto&`.
template <typename T, typename Function>
constexpr auto DeclaredTypes() {
  if constexpr (kIsA<Function, Ignoring>) {
    return DeclaredTypes<T, decltype(Function::function)>();
  } else if constexpr (!std::is_class_v<Function>) {
    return decltype(TypesOf(std::declval<Function>()))();
  } else if constexpr (kIsValid<CallOperator, Function>) {
    return decltype(WithoutFirst(TypesOf(&Function::operator())))();
  } else if constexpr (std::is_void_v<T>) {  // NOLINT(bugprone-branch-clone)
    return UnknownTypes();
  } else if constexpr (kIsValid<CallOperatorFor, Function, T>) {
    return decltype(WithoutFirst(TypesOf(&Function::template operator()<T>)))();
  } else {
    return UnknownTypes();
  }
}

template <typename T, typename Function, size_t... kIs, typename... Last>
constexpr bool TakesIntegers(std::index_sequence<kIs...> /*count*/,
                             Types<Last...> /*last*/) {
  return std::is_invocable_v<const Function&, T&,
                             decltype(static_cast<int64_t>(kIs))..., Last...>;
}

// Returns how many integers `Function` takes between a T and `Last`, or -1.
template <typename T, typename Function, typename Last = Types<>, size_t kN = 0>
constexpr int Arity() {
  if constexpr (kN > Operation::kMaxArguments)
    return -1;
  else if constexpr (TakesIntegers<T, Function>(std::make_index_sequence<kN>(),
                                                Last()))
    return kN;
  else
    return Arity<T, Function, Last, kN + 1>();
}

template <int kCount, typename... Ps>
constexpr auto IntegersAnd() {
  if constexpr (kCount == 0)
    return Types<Ps...>();
  else
    return IntegersAnd<kCount - 1, int64_t, Ps...>();
}

template <typename T, typename Function, typename Out, typename... Others>
constexpr auto TriedTypesWithOut() {
  constexpr int kByReference = Arity<T, Function, Types<Out&>>();
  // A parameter that takes a temporary too is for input.
  if constexpr (kByReference >= 0 && Arity<T, Function, Types<Out>>() < 0)
    return IntegersAnd<kByReference, Out&>();
  else if constexpr (Arity<T, Function, Types<Out*>>() >= 0)
    return IntegersAnd<Arity<T, Function, Types<Out*>>(), Out*>();
  else if constexpr (sizeof...(Others) > 0)
    return TriedTypesWithOut<T, Function, Others...>();
  else
    return UnknownTypes();
}

// Finds parameters by trying calls, which works for a generic function too.
template <typename T, typename Function>
constexpr auto TriedTypes() {
  if constexpr (Arity<T, Function>() >= 0) {
    return IntegersAnd<Arity<T, Function>()>();
  } else {
    // NOLINTBEGIN(google-runtime-int): a reference binds to its own type alone.
    return TriedTypesWithOut<T, Function, long, long long, unsigned long,
                             unsigned long long, int, unsigned, short,
                             unsigned short, std::string>();
    // NOLINTEND(google-runtime-int)
  }
}

constexpr bool NamesOwnCodec(UnknownTypes /*types*/) { return false; }
template <typename... Ps>
constexpr bool NamesOwnCodec(Types<Ps...> /*types*/) {
  return (kHasOwnCodec<Bare<Ps>> || ...);
}

template <typename T, typename Function>
constexpr auto ParameterTypes() {
  if constexpr (NamesOwnCodec(DeclaredTypes<void, Function>()))
    return DeclaredTypes<void, Function>();
  else if constexpr (std::is_same_v<decltype(TriedTypes<T, Function>()),
                                    UnknownTypes>)
    return DeclaredTypes<T, Function>();
  else
    return TriedTypes<T, Function>();
}

// Each kind of argument says what it is for with these, and has a Pass() that
// gives what the function takes.
struct Argument {
  static constexpr bool kFits = true;
  static constexpr int kInputs = 0;
  static constexpr bool kPair = false;
  static constexpr bool kSequence = false;
  // The function leaves its result in the argument's `value`.
  static constexpr bool kOut = false;
  // A bulk take may fill the argument's `value`, and return how far.
  static constexpr bool kBuffer = false;
  static constexpr int64_t kLargest = INT64_MAX;
  // This is as NestingOf gives it.
  static constexpr int kNesting = 0;
};

struct UnfitArgument : Argument {
  static constexpr bool kFits = false;
};

template <typename V>
struct ValueArgument : Argument {
  static constexpr int kInputs = 1;
  static constexpr bool kPair = kIsA<V, std::pair> && !kHasOwnCodec<V>;
  static constexpr int64_t kLargest = LargestOf<V>();
  static constexpr int kNesting = NestingOf<V>();

  explicit ValueArgument(Numbers& numbers) : value(Make(numbers)) {}
  static V Make(Numbers& numbers) {
    if constexpr (kPair) {
      if (std::exchange(numbers.split_pair, false)) {
        return {Codec<std::remove_const_t<typename V::first_type>>::FromInteger(
                    numbers.Next()),
                Codec<typename V::second_type>::FromInteger(numbers.Next())};
      }
    }
    return Codec<V>::FromInteger(numbers.Next());
  }
  V&& Pass() { return std::move(value); }

  V value;
};

// This is for a view of a string, which lasts only for the call.
template <typename V>
struct ViewArgument : ValueArgument<std::string> {
  using ValueArgument::ValueArgument;
  V Pass() const {
    if constexpr (std::is_same_v<V, const char*>)
      return value.c_str();
    else
      return value;
  }
};

template <typename V>
V MakeEmpty() {
  if constexpr (std::is_default_constructible_v<V>)
    return V{};
  else
    return Codec<V>::FromInteger(0);
}

template <typename V>
inline constexpr bool kIsOutValue = IsRecordable<V>() &&
                                    (std::is_default_constructible_v<V> ||
                                     kIsEncodable<V>);

template <typename V, bool kByPointer>
struct OutArgument : Argument {
  static constexpr bool kOut = true;
  // A bulk put may take a vector by reference, to move from it.
  static constexpr bool kSequence = kIsA<V, std::vector> && kIsEncodable<V>;

  explicit OutArgument(Numbers& numbers) : value(MakeEmpty<V>()) {
    if constexpr (kSequence) {
      for (int64_t i = 0;
           numbers.use == Numbers::Use::kPutMany && i < numbers.list[1]; ++i) {
        value.push_back(
            Codec<typename V::value_type>::FromInteger(numbers.list[0] + i));
      }
    }
  }
  std::conditional_t<kByPointer, V*, V&> Pass() {
    if constexpr (kByPointer)
      return &value;
    else
      return value;
  }

  V value;
};

// `As` is a vector, a span or a pointer. Its elements are `Element`s, which may
// be const.
template <typename As, typename Element>
struct SequenceArgument : Argument {
  using Made = std::remove_const_t<Element>;
  static constexpr int kInputs = 1;
  static constexpr bool kSequence = true;
  static constexpr bool kBuffer =
      !kIsA<As, std::vector> && !std::is_const_v<Element>;
  static constexpr int64_t kLargest = LargestOf<Made>();
  static constexpr int kNesting = 1 + NestingOf<Made>();

  explicit SequenceArgument(Numbers& numbers) {
    const int64_t first = numbers.Next();
    if (numbers.use == Numbers::Use::kPlain) {
      value = Codec<std::vector<Made>>::FromInteger(first);
    } else if (numbers.use == Numbers::Use::kPutMany) {
      value.reserve(static_cast<size_t>(numbers.list[1]));
      for (int64_t i = 0; i < numbers.list[1]; ++i)
        value.push_back(Codec<Made>::FromInteger(first + i));
    } else {
      value.reserve(static_cast<size_t>(first));
      for (int64_t i = 0; i < first; ++i) value.push_back(MakeEmpty<Made>());
    }
    numbers.length = value.size();
  }
  As Pass() {
    if constexpr (kIsA<As, std::vector>)
      return std::move(value);
    else if constexpr (std::is_pointer_v<As>)
      return value.data();
    else
      return As(value);
  }

  std::vector<Made> value;
};

// This follows a pointer to a sequence.
template <typename V>
struct LengthArgument : Argument {
  explicit LengthArgument(Numbers& numbers)
      : value(static_cast<V>(numbers.length)) {}
  V Pass() const { return value; }

  V value;
};

template <typename V>
inline constexpr bool kIsSpan = false;
#if __cplusplus >= 202002L
template <typename Element>
inline constexpr bool kIsSpan<std::span<Element>> = true;
#endif

template <typename P, typename Next>
constexpr bool StartsSequence() {
  if constexpr (kIsRawPointer<P> && !kHasOwnCodec<P> &&
                std::is_integral_v<Next>)
    return kIsEncodable<Pointee<P>>;
  else
    return false;
}

template <typename Previous, typename P, typename Next>
constexpr auto ArgumentFor() {
  using V = Bare<P>;
  constexpr bool kWritable = std::is_same_v<P, V&>;
  if constexpr (kWritable && !kIsSpan<V>) {
    return Identity<std::conditional_t<kIsOutValue<V>, OutArgument<V, false>,
                                       UnfitArgument>>();
  } else if constexpr (StartsSequence<Previous, V>()) {
    return Identity<LengthArgument<V>>();
  } else if constexpr (StartsSequence<V, Bare<Next>>()) {
    return Identity<SequenceArgument<V, std::remove_pointer_t<V>>>();
  } else if constexpr (kIsSpan<V>) {
    return Identity<std::conditional_t<
        kIsEncodable<typename V::value_type>,
        SequenceArgument<V, typename V::element_type>, UnfitArgument>>();
  } else if constexpr (kIsA<V, std::vector> && kIsEncodable<V> &&
                       !kHasOwnCodec<V>) {
    return Identity<SequenceArgument<V, typename V::value_type>>();
  } else if constexpr (kIsEncodable<V>) {
    return Identity<ValueArgument<V>>();
  } else if constexpr (std::is_convertible_v<int64_t, V>) {
    return Identity<ValueArgument<int64_t>>();
  } else if constexpr (std::is_same_v<V, const char*> ||
                       std::is_convertible_v<const std::string&, V>) {
    return Identity<ViewArgument<V>>();
  } else if constexpr (kIsRawPointer<V>) {
    using Out = std::remove_pointer_t<V>;
    return Identity<
        std::conditional_t<!std::is_const_v<Out> && kIsOutValue<Pointee<V>>,
                           OutArgument<Out, true>, UnfitArgument>>();
  } else {
    return Identity<UnfitArgument>();
  }
}

template <typename... Ps, size_t... kIs>
constexpr auto ArgumentsFor(Types<Ps...> /*types*/,
                            std::index_sequence<kIs...> /*indexes*/) {
  using Padded = std::tuple<Argument, Ps..., Argument>;
  return Types<
      typename decltype(ArgumentFor<
                        std::tuple_element_t<kIs, Padded>, Ps,
                        std::tuple_element_t<kIs + 2, Padded>>())::Type...>();
}

template <typename... Ps>
constexpr auto ArgumentsFor(Types<Ps...> types) {
  return ArgumentsFor(types, std::index_sequence_for<Ps...>());
}

constexpr Types<UnfitArgument> ArgumentsFor(UnknownTypes /*types*/) {
  return {};
}

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_PARAMETERS_H_

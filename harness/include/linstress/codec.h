// Codec<T> makes a T from an integer and back. Operations are drawn, shown and
// stored as integers, and a codec turns them into what a function takes.
//
// It is given for integers, enums, std::string, std::unique_ptr and
// std::shared_ptr, and for vectors and pairs. Specialize it for a type of your
// own, before the target is declared:
//
//   template <>
//   struct linstress::Codec<Job> {
//     static Job FromInteger(int64_t n) { return {.id = n, .check = ~n}; }
//     static int64_t ToInteger(const Job& job) {
//       return job.check == ~job.id ? job.id : linstress::kGarbled;
//     }
//   };
//
// A larger integer must give a larger T wherever the structure keeps an order.
// A codec that cannot hold every integer gives the most in `kLargest`.
//
// Thread safety: many threads call a codec at once.

#ifndef LINSTRESS_CODEC_H_
#define LINSTRESS_CODEC_H_

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "linstress/internal/traits.h"

namespace linstress {

// ToInteger may give this for a value that no integer makes, such as a torn
// one. No operation writes it.
inline constexpr int64_t kGarbled = INT64_MIN;

template <typename T>
struct Codec;

namespace internal {

template <typename T>
using EncodeProbe = std::enable_if_t<std::is_convertible_v<
    decltype(Codec<T>::FromInteger(std::declval<int64_t&>())), T>>;
template <typename T>
inline constexpr bool kIsEncodable = kIsValid<EncodeProbe, T>;

template <typename T>
using DecodeProbe = std::enable_if_t<std::is_convertible_v<
    decltype(Codec<T>::ToInteger(SomeConst<T>())), int64_t>>;
template <typename T>
inline constexpr bool kIsDecodable = kIsValid<DecodeProbe, T>;

// The codecs of this header derive from this. A user's own go before them.
struct GivenCodec {};

template <typename T>
inline constexpr bool kHasOwnCodec = !std::is_base_of_v<GivenCodec, Codec<T>> &&
                                     (kIsEncodable<T> || kIsDecodable<T>);

template <typename T>
using LargestProbe = decltype(Codec<T>::kLargest);

template <typename T>
constexpr int64_t LargestOf() {
  if constexpr (kIsValid<LargestProbe, T>)
    return Codec<T>::kLargest;
  else
    return INT64_MAX;
}

// A number's string is a letter for its sign, its digits twice, and up to seven
// dots. So it is too long for a string's own buffer, and a mixture of two such
// strings is seldom a third.
inline constexpr size_t kDigits = 19;
inline constexpr size_t kDotsAt = 2 * kDigits + 2;

// Removes a number's string from the front of `text`, if one is there.
inline std::optional<int64_t> ConsumeNumber(std::string_view& text) {
  if (text.size() < kDotsAt || (text[0] != 'n' && text[0] != 'p') ||
      text[kDigits + 1] != '/')
    return std::nullopt;
  uint64_t digits = 0;
  for (size_t i = 1; i <= kDigits; ++i) {
    if (text[i] < '0' || text[i] > '9' || text[i] != text[i + kDigits + 1])
      return std::nullopt;
    digits = digits * 10 + static_cast<uint64_t>(text[i] - '0');
  }
  const size_t size = kDotsAt + digits % 8;
  if (digits > INT64_MAX || text.size() < size) return std::nullopt;
  for (size_t i = kDotsAt; i < size; ++i) {
    if (text[i] != '.') return std::nullopt;
  }
  const int64_t base = text[0] == 'n' ? INT64_MIN : 0;
  text.remove_prefix(size);
  return base + static_cast<int64_t>(digits);
}

// This is the codec of a pointer that owns its object.
template <typename Pointer, typename Made>
struct OwnerCodec : GivenCodec {
  static constexpr int64_t kLargest = LargestOf<Made>();

  static int64_t ToInteger(const Pointer& pointer) {
    return pointer == nullptr ? kGarbled : Codec<Made>::ToInteger(*pointer);
  }
};

// It is empty for a type that is given no codec.
template <typename T, typename = void>
struct CodecFor {};

template <typename... Ts>
using IfEncodable = std::enable_if_t<(kIsEncodable<Ts> && ...)>;

template <typename T>
struct CodecFor<T, std::enable_if_t<std::is_integral_v<T>>> : GivenCodec {
  static constexpr int64_t kLargest = std::is_same_v<T, bool> ? 1 : INT64_MAX;

  static T FromInteger(int64_t number) { return static_cast<T>(number); }
  static int64_t ToInteger(T value) { return static_cast<int64_t>(value); }
};

template <typename T>
struct CodecFor<T, std::enable_if_t<std::is_enum_v<T>>> : GivenCodec {
  static constexpr int64_t kLargest = static_cast<int64_t>(std::min<uint64_t>(
      std::numeric_limits<std::underlying_type_t<T>>::max(), INT64_MAX));

  static T FromInteger(int64_t number) { return static_cast<T>(number); }
  static int64_t ToInteger(T value) { return static_cast<int64_t>(value); }
};

template <typename T>
struct CodecFor<T, std::enable_if_t<std::is_same_v<T, std::string>>>
    : GivenCodec {
  static std::string FromInteger(int64_t number) {
    int64_t digits = number < 0 ? number - INT64_MIN : number;
    std::string text(kDotsAt + static_cast<size_t>(digits % 8), '.');
    text[0] = number < 0 ? 'n' : 'p';
    text[kDigits + 1] = '/';
    for (size_t i = kDigits; i > 0; --i, digits /= 10)
      text[i] = text[i + kDigits + 1] = static_cast<char>('0' + digits % 10);
    return text;
  }
  static int64_t ToInteger(std::string_view text) {
    const std::optional<int64_t> number = ConsumeNumber(text);
    return number && text.empty() ? *number : kGarbled;
  }
};

template <typename T>
struct CodecFor<std::unique_ptr<T>, IfEncodable<std::remove_const_t<T>>>
    : OwnerCodec<std::unique_ptr<T>, std::remove_const_t<T>> {
  static std::unique_ptr<T> FromInteger(int64_t number) {
    return std::make_unique<T>(
        Codec<std::remove_const_t<T>>::FromInteger(number));
  }
};

template <typename T>
struct CodecFor<std::shared_ptr<T>, IfEncodable<std::remove_const_t<T>>>
    : OwnerCodec<std::shared_ptr<T>, std::remove_const_t<T>> {
  static std::shared_ptr<T> FromInteger(int64_t number) {
    return std::make_shared<T>(
        Codec<std::remove_const_t<T>>::FromInteger(number));
  }
};

// A pair or a vector that stands for one number holds it twice.
template <typename A, typename B>
struct CodecFor<std::pair<A, B>, IfEncodable<std::remove_const_t<A>, B>>
    : GivenCodec {
  using First = std::remove_const_t<A>;
  static constexpr int64_t kLargest =
      std::min(LargestOf<First>(), LargestOf<B>());

  static std::pair<A, B> FromInteger(int64_t number) {
    return {Codec<First>::FromInteger(number), Codec<B>::FromInteger(number)};
  }
  static int64_t ToInteger(const std::pair<A, B>& pair) {
    const int64_t number = Codec<First>::ToInteger(pair.first);
    return number == Codec<B>::ToInteger(pair.second) ? number : kGarbled;
  }
};

template <typename T>
struct CodecFor<std::vector<T>, IfEncodable<T>> : GivenCodec {
  static constexpr int64_t kLargest = LargestOf<T>();

  static std::vector<T> FromInteger(int64_t number) {
    std::vector<T> items;
    items.reserve(2);
    for (int i = 0; i < 2; ++i) items.push_back(Codec<T>::FromInteger(number));
    return items;
  }
  static int64_t ToInteger(const std::vector<T>& items) {
    if (items.size() != 2) return kGarbled;
    const int64_t number = Codec<T>::ToInteger(items[0]);
    return number == Codec<T>::ToInteger(items[1]) ? number : kGarbled;
  }
};

}  // namespace internal

template <typename T>
struct Codec : internal::CodecFor<T> {};

}  // namespace linstress

#endif  // LINSTRESS_CODEC_H_

// What the declarations need of C++20's traits and concepts, in C++17.

#ifndef LINSTRESS_INTERNAL_TRAITS_H_
#define LINSTRESS_INTERNAL_TRAITS_H_

#include <type_traits>

namespace linstress::internal {

template <typename T>
using Bare = std::remove_cv_t<std::remove_reference_t<T>>;

template <typename T>
struct Identity {
  using Type = T;
};

template <typename T, template <typename...> typename Template>
inline constexpr bool kIsA = false;
template <typename... Ts, template <typename...> typename Template>
inline constexpr bool kIsA<Template<Ts...>, Template> = true;

// A probe is an alias that names a type only if some expression is valid.
template <typename Void, template <typename...> typename Probe, typename... Ts>
struct Probed : std::false_type {};
template <template <typename...> typename Probe, typename... Ts>
struct Probed<std::void_t<Probe<Ts...>>, Probe, Ts...> : std::true_type {};

template <template <typename...> typename Probe, typename... Ts>
inline constexpr bool kIsValid = Probed<void, Probe, Ts...>::value;

// It is only for use in a probe.
template <typename T>
const T& SomeConst();

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_TRAITS_H_

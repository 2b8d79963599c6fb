// What an atomic operation does to memory.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_ATOMIC_EFFECT_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_ATOMIC_EFFECT_H_

#include <cstdint>
#include <cstring>

#include "linstress/internal/scheduler.h"

namespace linstress {

struct AtomicEffect {
  __uint128_t read;
  // What is there afterwards.
  __uint128_t left;
  bool wrote;
};

inline internal::Bits BitsOf(__uint128_t number) {
  return {static_cast<uint64_t>(number), static_cast<uint64_t>(number >> 64)};
}

inline __uint128_t NumberOf(internal::Bits bits) {
  return __uint128_t{bits.high} << 64 | bits.low;
}

template <typename T>
T Combined(internal::AtomicOperation operation, T old, T operand) {
  using enum internal::AtomicOperation;
  switch (operation) {
    case kAdd:
      return old + operand;
    case kSubtract:
      return old - operand;
    case kAnd:
      return old & operand;
    case kOr:
      return old | operand;
    case kXor:
      return old ^ operand;
    case kNand:
      return ~(old & operand);
    default:
      return operand;
  }
}

template <typename T>
[[gnu::always_inline]] inline AtomicEffect ApplyAs(
    const internal::AtomicRequest& request, bool exclusive) {
  using enum internal::AtomicOperation;
  T* const word = static_cast<T*>(const_cast<void*>(request.access.address));
  while (true) {
    T old;
    std::memcpy(&old, word, sizeof(T));
    if (request.operation == kLoad || (request.operation == kCompareExchange &&
                                       old != request.expected.As<T>()))
      return {old, old, false};
    const T value = Combined(request.operation, old, request.operand.As<T>());
    if constexpr (sizeof(T) <= sizeof(uint64_t)) {
      if (!exclusive && !__sync_bool_compare_and_swap(word, old, value))
        continue;
      if (!exclusive) return {old, value, true};
    }
    std::memcpy(word, &value, sizeof(T));
    return {old, value, true};
  }
}

// `exclusive` is whether no other thread can be running.
[[gnu::always_inline]] inline AtomicEffect Apply(
    const internal::AtomicRequest& request, bool exclusive) {
  if (request.size == 8) return ApplyAs<uint64_t>(request, exclusive);
  if (request.size == 1) return ApplyAs<uint8_t>(request, exclusive);
  if (request.size == 4) return ApplyAs<uint32_t>(request, exclusive);
  if (request.size == 2) return ApplyAs<uint16_t>(request, exclusive);
  return ApplyAs<__uint128_t>(request, exclusive);
}

// What is in the object now.
inline __uint128_t ValueIn(const internal::AtomicRequest& request) {
  const auto as = [&]<typename T>(T value) -> __uint128_t {
    std::memcpy(&value, request.access.address, sizeof(T));
    return value;
  };
  if (request.size == 8) return as(uint64_t{});
  if (request.size == 1) return as(uint8_t{});
  if (request.size == 4) return as(uint32_t{});
  return request.size == 2 ? as(uint16_t{}) : as(__uint128_t{});
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_ATOMIC_EFFECT_H_

// What an atomic access does to memory.

#ifndef LINSTRESS_HARNESS_RUNTIME_ATOMIC_EFFECT_H_
#define LINSTRESS_HARNESS_RUNTIME_ATOMIC_EFFECT_H_

#include <cstdint>
#include <cstring>

#include "harness/runtime/event.h"

namespace linstress {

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

// Calls `function` with a zero of the unsigned type that has `size` bytes.
template <typename Function>
[[gnu::always_inline]] inline auto WithSize(size_t size, Function function) {
  if (size == 8) return function(uint64_t{});
  if (size == 1) return function(uint8_t{});
  if (size == 4) return function(uint32_t{});
  return size == 2 ? function(uint16_t{}) : function(__uint128_t{});
}

// Returns what is in the event's object now.
inline __uint128_t ValueIn(const Event& event) {
  return WithSize(event.size, [&]<typename T>(T value) -> __uint128_t {
    std::memcpy(&value, event.object, sizeof(T));
    return value;
  });
}

inline void PutValue(const Event& event, __uint128_t number) {
  WithSize(event.size, [&]<typename T>(T value) {
    value = static_cast<T>(number);
    std::memcpy(const_cast<void*>(event.object), &value, sizeof(T));
  });
}

// Makes the access on the object's last value, and sets the event's results.
// `exclusive` says that no other real thread can be running.
[[gnu::always_inline]] inline void Apply(Event& event, bool exclusive) {
  using enum internal::AtomicOperation;
  WithSize(
      event.size, [&]<typename T>(T old) __attribute__((always_inline)) {
        T* const word = static_cast<T*>(const_cast<void*>(event.object));
        while (true) {
          std::memcpy(&old, word, sizeof(T));
          event.read = event.value = old;
          if (event.operation == kLoad) return;
          event.failed = event.operation == kCompareExchange &&
                         old != static_cast<T>(event.expected);
          if (event.failed) return;
          const T value =
              Combined(event.operation, old, static_cast<T>(event.operand));
          event.value = value;
          if constexpr (sizeof(T) <= sizeof(uint64_t)) {
            if (!exclusive && __sync_bool_compare_and_swap(word, old, value))
              return;
            if (!exclusive) continue;
          }
          std::memcpy(word, &value, sizeof(T));
          return;
        }
      });
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_ATOMIC_EFFECT_H_

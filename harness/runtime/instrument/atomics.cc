// The atomic operations of code compiled with -fsanitize=thread, in place of
// ThreadSanitizer's. The controlled scheduler makes them itself. On real
// threads each is a yield site, and is then made as asked, in the same memory
// order.

#include <cstdint>
#include <type_traits>

#include "harness/runtime/host.h"

namespace {

using linstress::Code;
using linstress::Event;
using linstress::internal::AtomicOperation;

// GCC puts lock elision hints in the higher bits.
std::memory_order OrderOf(int order) {
  return static_cast<std::memory_order>(order & 0xFF);
}

// Returns whether the harness made the access. If so, `value` is what it read.
// A compare-and-exchange whose strength is known has `spurious`, which says
// first whether it is weak, and then whether it failed for no reason.
template <typename T>
[[gnu::always_inline]] inline bool Delegate(Code code, const volatile T* word,
                                            AtomicOperation operation, T& value,
                                            int order, T expected = 0,
                                            int failure = 0,
                                            bool* spurious = nullptr) {
  if (linstress::LinstressPerform == nullptr) return false;

  Event event(linstress::EventKindOf(operation), const_cast<const T*>(word),
              sizeof(T), code);
  event.operation = operation;
  event.order = OrderOf(order);
  event.show = nullptr;
  event.operand = value;
  if (operation == AtomicOperation::kCompareExchange) {
    event.expected = expected;
    event.failure_order = OrderOf(failure);
    event.may_be_weak = spurious == nullptr;
    event.spurious_outcomes = spurious != nullptr && *spurious ? 1 : 0;
  }
  if (!linstress::LinstressPerform(event)) return false;
  value = static_cast<T>(event.read);
  if (spurious != nullptr) *spurious = event.spurious != 0;
  return true;
}

template <int kOrder>
using Order = std::integral_constant<int, kOrder>;

// The builtins take an order that is not a constant as sequentially consistent,
// which would hide the very bugs that a weaker one allows.
template <typename Operation>
auto WithOrder(int order, Operation operation) {
  switch (order & 0xFF) {
    case __ATOMIC_RELAXED:
      return operation(Order<__ATOMIC_RELAXED>());
    case __ATOMIC_CONSUME:
    case __ATOMIC_ACQUIRE:
      return operation(Order<__ATOMIC_ACQUIRE>());
    case __ATOMIC_RELEASE:
      return operation(Order<__ATOMIC_RELEASE>());
    case __ATOMIC_ACQ_REL:
      return operation(Order<__ATOMIC_ACQ_REL>());
    default:
      return operation(Order<__ATOMIC_SEQ_CST>());
  }
}

// The half of an order that applies to a load, or to a store.
constexpr int LoadOrder(int order) {
  return order == __ATOMIC_RELEASE   ? __ATOMIC_RELAXED
         : order == __ATOMIC_ACQ_REL ? __ATOMIC_ACQUIRE
                                     : order;
}
constexpr int StoreOrder(int order) {
  return order == __ATOMIC_ACQUIRE   ? __ATOMIC_RELAXED
         : order == __ATOMIC_ACQ_REL ? __ATOMIC_RELEASE
                                     : order;
}

// Returns what it read.
template <typename T>
T CompareExchange(Code code, volatile T* word, T expected, T desired,
                  int success, int failure, bool* spurious = nullptr) {
  if (Delegate(code, word, AtomicOperation::kCompareExchange, desired, success,
               expected, failure, spurious))
    return desired;
  if (spurious != nullptr) *spurious = false;
  // One order must serve both outcomes, so it takes on what failure adds.
  if (failure == __ATOMIC_SEQ_CST) {
    success = failure;
  } else if (failure != __ATOMIC_RELAXED && success != __ATOMIC_SEQ_CST) {
    success = success >= __ATOMIC_RELEASE ? __ATOMIC_ACQ_REL : __ATOMIC_ACQUIRE;
  }
  WithOrder(success, [&](auto order) {
    return __atomic_compare_exchange_n(word, &expected, desired, false,
                                       order.value,
                                       Order<LoadOrder(order.value)>::value);
  });
  return expected;
}

// The compiler leaves the accesses to `expected` to its runtime.
template <typename T>
int CompareExchangeInPlace(Code code, volatile T* word, T& expected, T desired,
                           int success, int failure, bool weak) {
  const auto touch = [&](bool writes) {
    if (linstress::LinstressTouch != nullptr)
      linstress::LinstressTouch(&expected, sizeof(T), writes, code);
  };
  touch(/*writes=*/false);
  const T wanted = expected;
  bool spurious = weak;
  const T read =
      CompareExchange(code, word, wanted, desired, success, failure, &spurious);
  if (read == wanted && !spurious) return 1;
  touch(/*writes=*/true);
  expected = read;
  return 0;
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter):
// the compilers fix these names.

#define CALLER __builtin_return_address(0)

#define UPDATE(bits, T, name, operation, builtin)                 \
  LINSTRESS_RUNTIME_CODE T __tsan_atomic##bits##_##name(          \
      volatile T* word, T value, int memory_order) {              \
    if (Delegate(CALLER, word, AtomicOperation::operation, value, \
                 memory_order))                                   \
      return value;                                               \
    return WithOrder(memory_order, [&](auto order) {              \
      return builtin(word, value, order.value);                   \
    });                                                           \
  }

#define COMPARE_EXCHANGE(bits, T, name, weak)                                \
  LINSTRESS_RUNTIME_CODE int __tsan_atomic##bits##_compare_exchange_##name(  \
      volatile T* word, T* expected, T desired, int success, int failure) {  \
    return CompareExchangeInPlace(CALLER, word, *expected, desired, success, \
                                  failure, weak);                            \
  }

#define ATOMICS(bits, T)                                                       \
  LINSTRESS_RUNTIME_CODE T __tsan_atomic##bits##_load(const volatile T* word,  \
                                                      int memory_order) {      \
    if (T value = 0;                                                           \
        Delegate(CALLER, word, AtomicOperation::kLoad, value, memory_order))   \
      return value;                                                            \
    return WithOrder(memory_order, [&](auto order) {                           \
      return __atomic_load_n(word, Order<LoadOrder(order.value)>::value);      \
    });                                                                        \
  }                                                                            \
  LINSTRESS_RUNTIME_CODE void __tsan_atomic##bits##_store(                     \
      volatile T* word, T value, int memory_order) {                           \
    if (Delegate(CALLER, word, AtomicOperation::kStore, value, memory_order))  \
      return;                                                                  \
    WithOrder(memory_order, [&](auto order) {                                  \
      __atomic_store_n(word, value, Order<StoreOrder(order.value)>::value);    \
    });                                                                        \
  }                                                                            \
  LINSTRESS_RUNTIME_CODE T __tsan_atomic##bits##_compare_exchange_val(         \
      volatile T* word, T expected, T desired, int success, int failure) {     \
    return CompareExchange(CALLER, word, expected, desired, success, failure); \
  }                                                                            \
  COMPARE_EXCHANGE(bits, T, strong, false)                                     \
  COMPARE_EXCHANGE(bits, T, weak, true)                                        \
  UPDATE(bits, T, exchange, kExchange, __atomic_exchange_n)                    \
  UPDATE(bits, T, fetch_add, kAdd, __atomic_fetch_add)                         \
  UPDATE(bits, T, fetch_sub, kSubtract, __atomic_fetch_sub)                    \
  UPDATE(bits, T, fetch_and, kAnd, __atomic_fetch_and)                         \
  UPDATE(bits, T, fetch_or, kOr, __atomic_fetch_or)                            \
  UPDATE(bits, T, fetch_xor, kXor, __atomic_fetch_xor)                         \
  UPDATE(bits, T, fetch_nand, kNand, __atomic_fetch_nand)

extern "C" {

ATOMICS(8, uint8_t)
ATOMICS(16, uint16_t)
ATOMICS(32, uint32_t)
ATOMICS(64, uint64_t)
ATOMICS(128, __uint128_t)

LINSTRESS_RUNTIME_CODE void __tsan_atomic_thread_fence(int memory_order) {
  Event event(linstress::EventKind::kFence, nullptr, 0, CALLER);
  event.order = OrderOf(memory_order);
  // No other thread can tell a switch before a fence from one after it.
  event.switching = linstress::Switching::kIfBlocked;
  if (linstress::LinstressPerform != nullptr)
    linstress::LinstressPerform(event);
  WithOrder(memory_order,
            [](auto order) { __atomic_thread_fence(order.value); });
}
LINSTRESS_RUNTIME_CODE void __tsan_atomic_signal_fence(int) {}

}  // extern "C"

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter)

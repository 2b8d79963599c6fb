// What code compiled with -fsanitize=thread calls, in place of ThreadSanitizer.
// Atomic operations and pthread locks become yield sites and are then done as
// asked, in the same memory order. Plain accesses are ignored.

#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <type_traits>

#include "harness/runtime/site.h"

namespace {

using linstress::instrument::Reach;
using linstress::internal::AccessKind;

template <int kOrder>
using Order = std::integral_constant<int, kOrder>;

// The builtins take an order that is not a constant as sequentially consistent,
// which would hide the very bugs that a weaker one allows.
template <typename Operation>
auto WithOrder(int order, Operation operation) {
  // GCC puts lock elision hints in the higher bits.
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

template <typename T>
bool CompareExchange(volatile T* word, T* expected, T desired, int success,
                     int failure) {
  // One order must serve both outcomes, so it takes on what failure adds.
  if (failure == __ATOMIC_SEQ_CST) {
    success = failure;
  } else if (failure != __ATOMIC_RELAXED && success != __ATOMIC_SEQ_CST) {
    success = success >= __ATOMIC_RELEASE ? __ATOMIC_ACQ_REL : __ATOMIC_ACQUIRE;
  }
  return WithOrder(success, [&](auto order) {
    return __atomic_compare_exchange_n(word, expected, desired, false,
                                       order.value,
                                       Order<LoadOrder(order.value)>::value);
  });
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter):
// the compilers and the linker fix these names.

#define REACH(kind, address) \
  Reach(__builtin_return_address(0), AccessKind::kind, address)

#define UPDATE(bits, T, name, builtin)                      \
  T __tsan_atomic##bits##_##name(volatile T* word, T value, \
                                 int memory_order) {        \
    REACH(kUpdate, word);                                   \
    return WithOrder(memory_order, [&](auto order) {        \
      return builtin(word, value, order.value);             \
    });                                                     \
  }

#define COMPARE_EXCHANGE(bits, T, name)                                        \
  int __tsan_atomic##bits##_compare_exchange_##name(                           \
      volatile T* word, T* expected, T desired, int success, int failure) {    \
    REACH(kUpdate, word);                                                      \
    return CompareExchange(word, expected, desired, success, failure) ? 1 : 0; \
  }

#define ATOMICS(bits, T)                                                    \
  T __tsan_atomic##bits##_load(const volatile T* word, int memory_order) {  \
    REACH(kLoad, word);                                                     \
    return WithOrder(memory_order, [&](auto order) {                        \
      return __atomic_load_n(word, Order<LoadOrder(order.value)>::value);   \
    });                                                                     \
  }                                                                         \
  void __tsan_atomic##bits##_store(volatile T* word, T value,               \
                                   int memory_order) {                      \
    REACH(kStore, word);                                                    \
    WithOrder(memory_order, [&](auto order) {                               \
      __atomic_store_n(word, value, Order<StoreOrder(order.value)>::value); \
    });                                                                     \
  }                                                                         \
  T __tsan_atomic##bits##_compare_exchange_val(                             \
      volatile T* word, T expected, T desired, int success, int failure) {  \
    REACH(kUpdate, word);                                                   \
    CompareExchange(word, &expected, desired, success, failure);            \
    return expected;                                                        \
  }                                                                         \
  COMPARE_EXCHANGE(bits, T, strong)                                         \
  COMPARE_EXCHANGE(bits, T, weak)                                           \
  UPDATE(bits, T, exchange, __atomic_exchange_n)                            \
  UPDATE(bits, T, fetch_add, __atomic_fetch_add)                            \
  UPDATE(bits, T, fetch_sub, __atomic_fetch_sub)                            \
  UPDATE(bits, T, fetch_and, __atomic_fetch_and)                            \
  UPDATE(bits, T, fetch_or, __atomic_fetch_or)                              \
  UPDATE(bits, T, fetch_xor, __atomic_fetch_xor)                            \
  UPDATE(bits, T, fetch_nand, __atomic_fetch_nand)

#define PLAIN_ACCESSES(bytes)                 \
  void __tsan_read##bytes(void*) {}           \
  void __tsan_write##bytes(void*) {}          \
  void __tsan_unaligned_read##bytes(void*) {} \
  void __tsan_unaligned_write##bytes(void*) {}

// With the linker's --wrap, which scripts/cmake/instrument.cmake asks for.
#define LOCK_FUNCTION(name, Lock, kind)   \
  int __real_pthread_##name(Lock* lock);  \
  int __wrap_pthread_##name(Lock* lock) { \
    REACH(kind, lock);                    \
    return __real_pthread_##name(lock);   \
  }

// Libraries tell ThreadSanitizer of their own synchronization through these.
// Weak, because some bring their own.
#define ANNOTATION(name) \
  __attribute__((weak)) void name() {}

extern "C" {

void __tsan_init() {
  linstress::instrument::Initialize();
  if (dlsym(RTLD_DEFAULT, "__tsan_get_report_data") == nullptr) return;
  std::fputs(
      "error: this program has both linstress_instrument() and "
      "ThreadSanitizer, whose place that "
      "takes; build it with one of them\n",
      stderr);
  _exit(2);
}

void __tsan_func_entry(void* caller) {
  linstress::instrument::EnterFunction(caller);
}
void __tsan_func_exit() { linstress::instrument::LeaveFunction(); }

ATOMICS(8, uint8_t)
ATOMICS(16, uint16_t)
ATOMICS(32, uint32_t)
ATOMICS(64, uint64_t)
ATOMICS(128, __uint128_t)

void __tsan_atomic_thread_fence(int memory_order) {
  REACH(kYield, nullptr);
  WithOrder(memory_order,
            [](auto order) { __atomic_thread_fence(order.value); });
}
void __tsan_atomic_signal_fence(int) {}

LOCK_FUNCTION(mutex_lock, pthread_mutex_t, kLock)
LOCK_FUNCTION(mutex_trylock, pthread_mutex_t, kTryLock)
LOCK_FUNCTION(mutex_unlock, pthread_mutex_t, kUnlock)
LOCK_FUNCTION(rwlock_rdlock, pthread_rwlock_t, kLock)
LOCK_FUNCTION(rwlock_wrlock, pthread_rwlock_t, kLock)
LOCK_FUNCTION(rwlock_tryrdlock, pthread_rwlock_t, kTryLock)
LOCK_FUNCTION(rwlock_trywrlock, pthread_rwlock_t, kTryLock)
LOCK_FUNCTION(rwlock_unlock, pthread_rwlock_t, kUnlock)
LOCK_FUNCTION(spin_lock, pthread_spinlock_t, kLock)
LOCK_FUNCTION(spin_trylock, pthread_spinlock_t, kTryLock)
LOCK_FUNCTION(spin_unlock, pthread_spinlock_t, kUnlock)

PLAIN_ACCESSES(1)
PLAIN_ACCESSES(2)
PLAIN_ACCESSES(4)
PLAIN_ACCESSES(8)
PLAIN_ACCESSES(16)
void __tsan_read_range(void*, size_t) {}
void __tsan_write_range(void*, size_t) {}
void __tsan_vptr_read(void**) {}
void __tsan_vptr_update(void**, void*) {}
void* __tsan_memcpy(void* to, const void* from, size_t size) {
  return std::memcpy(to, from, size);
}
void* __tsan_memmove(void* to, const void* from, size_t size) {
  return std::memmove(to, from, size);
}
void* __tsan_memset(void* to, int byte, size_t size) {
  return std::memset(to, byte, size);
}

ANNOTATION(__tsan_acquire)
ANNOTATION(__tsan_release)
ANNOTATION(__tsan_ignore_thread_begin)
ANNOTATION(__tsan_ignore_thread_end)
ANNOTATION(__tsan_mutex_create)
ANNOTATION(__tsan_mutex_destroy)
ANNOTATION(__tsan_mutex_pre_lock)
ANNOTATION(__tsan_mutex_post_lock)
ANNOTATION(__tsan_mutex_pre_unlock)
ANNOTATION(__tsan_mutex_post_unlock)
ANNOTATION(AnnotateHappensBefore)
ANNOTATION(AnnotateHappensAfter)
ANNOTATION(AnnotateIgnoreReadsBegin)
ANNOTATION(AnnotateIgnoreReadsEnd)
ANNOTATION(AnnotateIgnoreWritesBegin)
ANNOTATION(AnnotateIgnoreWritesEnd)
ANNOTATION(AnnotateBenignRaceSized)
ANNOTATION(AnnotateNewMemory)
ANNOTATION(AnnotatePublishMemoryRange)
ANNOTATION(AnnotateUnpublishMemoryRange)
ANNOTATION(AnnotateRWLockCreate)
ANNOTATION(AnnotateRWLockDestroy)
ANNOTATION(AnnotateRWLockAcquired)
ANNOTATION(AnnotateRWLockReleased)

}  // extern "C"

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses,readability-named-parameter)

// What TestSync's primitives run when no scheduler performs their accesses.
// Include "linstress/sync.h".
//
// `explore` reads the machine code of a structure that has no instrumentation,
// to see whether it also synchronizes by other means than TestSync. The
// primitives' own locked instructions never run there, and must not count. So
// they stay in functions of their own, which carry a mark.

#ifndef LINSTRESS_INTERNAL_REAL_THREAD_H_
#define LINSTRESS_INTERNAL_REAL_THREAD_H_

#include <atomic>
#include <cstdint>
#include <type_traits>

namespace linstress::internal {

// The mark is a no-op that has this number, or its lower half. A symbol would
// not survive stripping, and GCC ignores the section that a template asks for.
inline constexpr int32_t kRealThreadMark = 0x4C494E53;

template <typename Function>
[[gnu::noinline]] auto OnRealThread(const Function& function) {
#if defined(__x86_64__)
  asm volatile(".byte 0x0F, 0x1F, 0x80\n\t.long %c0" : : "i"(kRealThreadMark));
#elif defined(__aarch64__)
  asm volatile("movz xzr, %0" : : "i"(kRealThreadMark & 0xFFFF));
#endif
  return function();
}

// Calls `access` with the order as a constant. GCC takes any other order for
// seq_cst, which would hide the bugs of weaker ones on real threads.
template <bool kMayAcquire, bool kMayRelease, typename Function>
auto WithConstantOrder(std::memory_order order, const Function& access) {
  using Order = std::memory_order;
  if (order == Order::relaxed)
    return access(std::integral_constant<Order, Order::relaxed>());
  if constexpr (kMayAcquire) {
    if (order == Order::acquire || order == Order::consume)
      return access(std::integral_constant<Order, Order::acquire>());
  }
  if constexpr (kMayRelease) {
    if (order == Order::release)
      return access(std::integral_constant<Order, Order::release>());
  }
  if constexpr (kMayAcquire && kMayRelease) {
    if (order == Order::acq_rel)
      return access(std::integral_constant<Order, Order::acq_rel>());
  }
  return access(std::integral_constant<Order, Order::seq_cst>());
}

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_REAL_THREAD_H_

// What each memory order does. A consume counts as an acquire.

#ifndef LINSTRESS_HARNESS_RUNTIME_MEMORY_ORDER_H_
#define LINSTRESS_HARNESS_RUNTIME_MEMORY_ORDER_H_

#include <atomic>
#include <string>
#include <vector>

namespace linstress {

constexpr bool Acquires(std::memory_order order) {
  return order != std::memory_order_relaxed &&
         order != std::memory_order_release;
}

constexpr bool Releases(std::memory_order order) {
  return order == std::memory_order_release ||
         order == std::memory_order_acq_rel ||
         order == std::memory_order_seq_cst;
}

// Whether `order` does less than `other`, and nothing that it does not.
constexpr bool IsWeaker(std::memory_order order, std::memory_order other) {
  const auto powers = [](std::memory_order of) {
    return (Acquires(of) ? 1 : 0) | (Releases(of) ? 2 : 0) |
           (of == std::memory_order_seq_cst ? 4 : 0);
  };
  return powers(order) != powers(other) &&
         (powers(order) & ~powers(other)) == 0;
}

// The half of an order that applies to a load.
constexpr std::memory_order LoadHalf(std::memory_order order) {
  return order == std::memory_order_acq_rel   ? std::memory_order_acquire
         : order == std::memory_order_release ? std::memory_order_relaxed
                                              : order;
}

// In the order of the enumerators.
inline std::vector<std::string> OrderNames() {
  return {"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
}
inline std::string Name(std::memory_order order) {
  return OrderNames().at(static_cast<size_t>(order));
}

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_RUNTIME_MEMORY_ORDER_H_

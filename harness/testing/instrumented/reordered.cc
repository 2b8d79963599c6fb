// docs/example/orders.cc as if some of its orders were written otherwise, with
// no rebuild and no help from the harness. explore/orders_test.cc runs it.
//
// With ORDERS=" 27:release=relaxed ", the `release` on line 27 is `relaxed`.

#include <linstress/target.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <optional>
#include <string>
#include <utility>

#include "harness/runtime/memory_order.h"

namespace {

constexpr int kLines = 250;
constexpr int kOrders = 6;

// By line, and by the order that is written there.
const auto kRewritten = [] {
  const char* const variable = std::getenv("ORDERS");
  const std::string wanted = variable != nullptr ? variable : "";
  const std::vector<std::string> names = linstress::OrderNames();
  std::array<std::array<int, kOrders>, kLines> orders{};
  for (int line = 0; line < kLines; ++line) {
    for (int from = 0; from < kOrders; ++from) {
      orders[line][from] = from;
      for (int to = 0; to < kOrders; ++to) {
        if (wanted.find(" " + std::to_string(line) + ":" + names[from] + "=" +
                        names[to]) != wanted.npos)
          orders[line][from] = to;
      }
    }
  }
  return orders;
}();

std::memory_order Rewritten(int line, std::memory_order order) {
  return static_cast<std::memory_order>(
      kRewritten.at(line)[static_cast<int>(order)]);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,bugprone-suspicious-include)
#define relaxed Rewritten(__LINE__, std::memory_order_relaxed)
#define acquire Rewritten(__LINE__, std::memory_order_acquire)
#define release Rewritten(__LINE__, std::memory_order_release)
#define acq_rel Rewritten(__LINE__, std::memory_order_acq_rel)
#include "docs/example/orders.cc"
// NOLINTEND(readability-identifier-naming,bugprone-suspicious-include)

#include "harness/bodies/operations/retimed_history.h"

#include <array>
#include <cstdint>
#include <utility>

namespace linstress {

bool RetimedHistory::IsLinearizable(std::span<const Moment> moments) {
  retimed_.clear();
  int64_t clock = 0;
  const auto call = [&](const Operation& op) {
    Operation& copy = retimed_.emplace_back(op);
    copy.call_time = ++clock;
    copy.line = retimed_.size() + 1;
    return retimed_.size() - 1;
  };
  const auto add_in_turn = [&](std::span<const Operation> operations) {
    for (const Operation& op : operations) {
      const size_t at = call(op);
      retimed_[at].return_time = ++clock;
    }
  };
  add_in_turn(before());
  std::array<size_t, UINT8_MAX + 1> places;
  std::array<bool, UINT8_MAX + 1> is_timed{};
  for (const Moment& moment : moments) is_timed[moment.position] = true;
  for (size_t i = 0; i < parallel().size(); ++i) {
    if (!is_timed[i]) places[i] = call(parallel()[i]);
  }
  for (const Moment& moment : moments) {
    if (moment.returns) {
      retimed_[places[moment.position]].return_time = ++clock;
    } else {
      places[moment.position] = call(parallel()[moment.position]);
    }
  }
  for (size_t i = 0; i < parallel().size(); ++i) {
    if (!is_timed[i]) retimed_[places[i]].return_time = ++clock;
  }
  add_in_turn(after());
  std::swap(retimed_, history_.operations());
  const bool passes = judge_.IsLinearizable(history_);
  std::swap(retimed_, history_.operations());
  return passes;
}

}  // namespace linstress

#include "checker/models/monitored_register.h"

#include <algorithm>

#include "checker/report/describe.h"

namespace linstress {

std::optional<Decision> MonitoredRegister::Decide(
    std::span<const Interval> intervals, State start,
    std::vector<uint32_t>* order) {
  if (FirstNotPlain(intervals) != nullptr) return std::nullopt;
  const std::optional<bool> legal = Monitor(intervals, start).Decide(order);
  if (!legal) return std::nullopt;
  return Decision{*legal, Decision::kNotLocated};
}

std::string MonitoredRegister::WhySearched() {
  if (const Interval* other = FirstNotPlain(partition_.intervals))
    return Mention(partition_.history, other->index) +
           " is not a plain read or write";
  return Monitor(partition_.intervals, Initial())
      .WhyUndecided(partition_.history);
}

bool MonitoredRegister::Explain(Witness& witness) {
  if (!KnowsAllWrites()) return false;
  const RegisterMonitor monitor = Monitor(partition_.intervals, Initial());
  if (monitor.Decide(nullptr) != false) return false;
  witness = monitor.Explain(partition_, *this);
  return true;
}

const Interval* MonitoredRegister::FirstNotPlain(
    std::span<const Interval> intervals) {
  const auto other = std::find_if(intervals.begin(), intervals.end(),
                                  [](const Interval& interval) {
                                    return interval.operation->kind > kWrite;
                                  });
  return other == intervals.end() ? nullptr : &*other;
}

RegisterMonitor MonitoredRegister::Monitor(std::span<const Interval> intervals,
                                           State start) {
  return {intervals, start,
          [this](const Operation& op) { return AccessOf(op); }};
}

}  // namespace linstress

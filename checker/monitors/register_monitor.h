// Decides a register without search, if no value that is read was written twice
// (Gibbons and Korach, 1997). docs/monitors.md has the proof.

#ifndef LINSTRESS_CHECKER_MONITORS_REGISTER_MONITOR_H_
#define LINSTRESS_CHECKER_MONITORS_REGISTER_MONITOR_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "checker/monitors/moments.h"
#include "checker/util/large_array.h"
#include "linstress/check.h"

namespace linstress {

// What an operation does to a register.
struct Access {
  enum class Kind : uint8_t { kNone, kRead, kWrite };

  Kind kind = Kind::kNone;
  State value = {};
};

class RegisterMonitor {
 public:
  RegisterMonitor(std::span<const Interval> intervals, State start,
                  const std::function<Access(const Operation&)>& access);
  RegisterMonitor(const RegisterMonitor&) = delete;
  RegisterMonitor& operator=(const RegisterMonitor&) = delete;

  // Nothing if it cannot tell. Appends the order of a pass unless that is null.
  std::optional<bool> Decide(std::vector<uint32_t>* order) const;

  // Completes "it was searched because ...", if a value is the cause.
  std::string WhyUndecided(const History& history) const;

  // Requires that Decide gives false. `machine` describes the states.
  Witness Explain(const Partition& partition,
                  const StateMachine& machine) const;

 private:
  static constexpr Moment kNone = UINT32_MAX;
  // The moment of the initial value's write. Interval i is called at i + 1.
  static constexpr Moment kStart = 0;

  // A write and the reads of its value, which stay together in any legal order.
  struct Group {
    // Whether this group has to come before that one.
    bool Precedes(const Group& other) const {
      return first_to_return.last < other.last_called.first;
    }
    void Add(Span span);

    Span write = {kNone, kNone};
    Span first_to_return = {kNone, kNone};
    Span last_called = {kStart, kStart};
  };

  void Gather(const std::function<Access(const Operation&)>& access);
  void FindViolation();
  const Group& Replacement() const;
  const Interval& Called(Span span) const { return intervals_[span.first - 1]; }

  const std::span<const Interval> intervals_;
  const State start_;
  // In the order of a pass, if there is one.
  LargeArray<Group> groups_;
  // Each read's interval, after the moment of its write.
  LargeArray<std::pair<Moment, uint32_t>> reads_;
  // Two writes of a value that is read. Its reads are left out.
  std::optional<Twins> twins_;
  // The group of a read that has no write, or returned before it was called.
  const Group* unwritten_ = nullptr;
  // The group whose last read is stale.
  const Group* stale_ = nullptr;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_REGISTER_MONITOR_H_

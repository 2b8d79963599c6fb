// A container's history by element: when each was put, and when it was taken.
// docs/monitors.md has the terms, and the proof of each rule that uses them.

#ifndef LINSTRESS_CHECKER_MONITORS_LEDGER_H_
#define LINSTRESS_CHECKER_MONITORS_LEDGER_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "checker/monitors/moments.h"
#include "checker/util/large_array.h"
#include "linstress/model.h"

namespace linstress {

// Which element a take gives.
enum class Discipline : uint8_t {
  kAny,
  kOldest,
  kOldestOfAThread,
  kNewest,
  kLargest,
  // The one at the end that it names.
  kAtAnEnd,
};

// Every container numbers its operations so: put, take, and for a deque, where
// those are at the front, put and take at the back.
inline bool IsTake(const Operation& op) { return op.kind % 2 == 1; }
inline bool IsAtBack(const Operation& op) { return op.kind >= 2; }

// Whether it said that the container was empty, or full.
inline bool FoundNoWay(const Operation& op) {
  return !op.pending &&
         op.result() == (IsTake(op) ? Value::Null() : Value::Bool(false));
}

// Its core is the moments strictly between put.last and take.first, when it is
// certainly inside.
struct Element {
  Moment EarliestTake() const { return std::max(put.first, take.first); }

  Span put;
  Span take;
};

// The initial elements are put at the first moments, one at each. Then comes a
// moment for each interval, and last `end`. To happen at `end` is not to
// happen.
struct Ledger {
  // A violation that one value shows by itself.
  struct Flaw {
    enum class Kind : uint8_t { kInvented, kTakenTwice, kTakenEarly };

    Kind kind;
    Element element;
    // The take that is at fault.
    Moment take;
  };

  Ledger(std::span<const Value> initial_elements, IntervalView all_intervals);
  Ledger(std::span<const Value> initial_elements,
         std::span<const Interval> all_intervals)
      : Ledger(initial_elements, IntervalView(all_intervals)) {}

  // None for an initial element's put, and at `end`.
  std::optional<Interval> IntervalAt(Moment moment) const {
    if (moment < initial.size() || moment == end) return std::nullopt;
    return intervals[moment - initial.size()];
  }
  // What is put or taken by the operation that is called then.
  Value ValueAt(Moment moment) const {
    if (moment < initial.size()) return initial[moment];
    const Operation& op = *intervals[moment - initial.size()].operation;
    // Which of the two it is cannot be predicted.
    return std::array{op.argument(), op.result()}[op.kind % 2];
  }
  // For a deque's put or take. The initial elements are put at the back.
  bool AtBack(Span span) const {
    const std::optional<Interval> interval = IntervalAt(span.first);
    return !interval || IsAtBack(*interval->operation);
  }
  // Whether no take that has to take effect returned it.
  bool IsLeftOver(const Element& element) const {
    return element.take.last == end;
  }
  // The thread that put it. The initial elements count as one more thread's.
  int64_t ProducerOf(const Element& element) const {
    const std::optional<Interval> put = IntervalAt(element.put.first);
    return !put ? INT64_MIN : put->operation->thread;
  }
  // The same for each element, numbered from 0.
  std::vector<uint32_t> Producers() const;

  // Lets every left-over element leave with the first pending take.
  void Relax();

  std::span<const Value> initial;
  IntervalView intervals;
  Moment end;

  LargeArray<Element> elements;
  std::vector<Span> empties;
  std::vector<Span> fulls;
  // Their calls, in order.
  std::vector<Moment> pending_takes;

  // The earliest.
  std::optional<Flaw> flaw;
  // If set, each such value is left out, and so is `fulls`. What remains can
  // show a violation, and not a pass.
  std::optional<Twins> twins;
  // Whether a left-over element may leave from anywhere inside.
  bool relaxed = false;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_LEDGER_H_

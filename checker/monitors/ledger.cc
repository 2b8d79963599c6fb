#include "checker/monitors/ledger.h"

#include <algorithm>
#include <array>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "checker/monitors/value_numbers.h"

namespace linstress {
namespace {

// Pairs each put with the take of the same value.
class Matcher {
 public:
  explicit Matcher(Ledger& ledger)
      : ledger_(ledger),
        elements_(ledger.elements),
        never_{ledger.end, ledger.end},
        numbers_(ledger.end) {
    elements_.reserve(ledger.end);
  }

  void Run() {
    const Moment offset = ledger_.initial.size();
    for (Moment moment = 0; moment < offset; ++moment) {
      const Value value = ledger_.initial[moment];
      AddPut({value, numbers_.Hash(value), {moment, moment}});
    }
    // In two passes, so that the first has no branch to guess wrong and the
    // second no memory to wait for.
    const IntervalView intervals = ledger_.intervals;
    LastCalls last_calls(intervals);
    std::array<Call, kBatch> calls;
    for (size_t start = 0; start < intervals.size(); start += kBatch) {
      const size_t size = std::min(kBatch, intervals.size() - start);
      for (size_t i = 0; i < size; ++i) {
        const Moment moment = offset + start + i;
        const Value value = ledger_.ValueAt(moment);
        const Moment last = intervals[start + i].optional
                                ? ledger_.end
                                : offset + last_calls.During(start + i);
        calls[i] = {value, numbers_.Hash(value), {moment, last}};
      }
      for (size_t i = 0; i < size; ++i)
        Add(*intervals[start + i].operation, calls[i]);
    }
    Sift();
  }

 private:
  static constexpr size_t kBatch = 32;

  struct Call {
    Value value;
    uint64_t hash;
    Span span;
  };
  struct Extra {
    uint32_t number;
    Span span;
  };

  void Add(const Operation& op, const Call& call) {
    const Span span = call.span;
    if (FoundNoWay(op)) {
      if (span.last != ledger_.end)
        (IsTake(op) ? ledger_.empties : ledger_.fulls).push_back(span);
    } else if (!IsTake(op)) {
      AddPut(call);
    } else if (op.pending) {
      ledger_.pending_takes.push_back(span.first);
    } else {
      AddTake(call);
    }
  }

  uint32_t Number(const Call& call, Element if_new) {
    const uint32_t number = numbers_.Of(call.hash, [&](uint32_t known) {
      const Element& element = elements_[known];
      return ledger_.ValueAt(std::min(element.put.first, element.take.first)) ==
             call.value;
    });
    if (number == elements_.size()) elements_.push_back(if_new);
    return number;
  }

  void AddPut(const Call& call) {
    const Span span = call.span;
    const uint32_t number = Number(call, {span, never_});
    Span& put = elements_[number].put;
    if (put.first < span.first) {
      LeaveOut(number, {put.first, span.first});
    } else {
      put = span;
    }
  }

  void AddTake(const Call& call) {
    const Span span = call.span;
    const uint32_t number = Number(call, {never_, span});
    Span& take = elements_[number].take;
    const bool required = span.last != ledger_.end;
    const bool was_required = take.last != ledger_.end;
    if (take.first >= span.first || (required && !was_required)) {
      take = span;
    } else if (required) {
      second_takes_.push_back({number, span});
    } else if (!was_required) {
      LeaveOut(number, {take.first, span.first});
    }
  }

  void LeaveOut(uint32_t number, Twins twins) {
    if (!ledger_.twins) ledger_.twins = twins;
    left_out_.insert(number);
  }

  void Note(Ledger::Flaw::Kind kind, const Element& element, Moment take) {
    if (!ledger_.flaw || take < ledger_.flaw->take)
      ledger_.flaw = {kind, element, take};
  }

  // Notes the flaws, and drops the elements that need never have been inside.
  void Sift() {
    using Kind = Ledger::Flaw::Kind;
    if (ledger_.twins) ledger_.fulls.clear();
    for (const auto& [number, span] : second_takes_) {
      if (!left_out_.contains(number))
        Note(Kind::kTakenTwice, elements_[number], span.first);
    }
    size_t kept = 0;
    for (uint32_t number = 0; number < elements_.size(); ++number) {
      const Element element = elements_[number];
      if (ledger_.twins && left_out_.contains(number)) continue;
      const bool put = element.put.first != ledger_.end;
      if (element.take.Precedes(element.put)) {
        Note(put ? Kind::kTakenEarly : Kind::kInvented, element,
             element.take.first);
      } else if (element.put.last != ledger_.end ||
                 !ledger_.IsLeftOver(element) ||
                 (put && !ledger_.fulls.empty())) {
        elements_[kept++] = element;
      }
    }
    elements_.resize(kept);
  }

  Ledger& ledger_;
  LargeArray<Element>& elements_;
  const Span never_;
  ValueNumbers numbers_;
  absl::flat_hash_set<uint32_t> left_out_;
  std::vector<Extra> second_takes_;
};

}  // namespace

Ledger::Ledger(std::span<const Value> initial_elements,
               IntervalView all_intervals)
    : initial(initial_elements),
      intervals(all_intervals),
      end(initial.size() + intervals.size()) {
  Matcher(*this).Run();
}

void Ledger::Relax() {
  if (pending_takes.empty()) return;
  relaxed = true;
  for (Element& element : elements) {
    if (IsLeftOver(element))
      element.take.first = std::min(element.take.first, pending_takes[0]);
  }
}

std::vector<uint32_t> Ledger::Producers() const {
  absl::flat_hash_map<int64_t, uint32_t> numbers;
  std::vector<uint32_t> producers;
  producers.reserve(elements.size());
  for (const Element& element : elements) {
    producers.push_back(
        numbers.try_emplace(ProducerOf(element), numbers.size()).first->second);
  }
  return producers;
}

}  // namespace linstress

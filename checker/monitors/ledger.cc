#include "checker/monitors/ledger.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "checker/util/machine.h"

namespace linstress {
namespace {

// Pairs each put with the take of the same value.
class Matcher {
 public:
  explicit Matcher(Ledger& ledger)
      : ledger_(ledger),
        elements_(ledger.elements),
        never_{ledger.end, ledger.end},
        numbers_(0, ByValue{&ledger}, SameValue{&ledger}) {
    ReserveLarge(elements_, ledger.end / 2 + ledger.end / 16);
    numbers_.reserve(ledger.end / 2);
  }

  void Run() {
    const Moment offset = ledger_.initial.size();
    for (Moment moment = 0; moment < offset; ++moment)
      AddPut(ledger_.initial[moment], {moment, moment});
    const std::span<const Interval> intervals = ledger_.intervals;
    for (Moment index = 0; index < intervals.size(); ++index) {
      if (index + kPrefetchDistance < intervals.size())
        numbers_.prefetch(ledger_.ValueAt(offset + index + kPrefetchDistance));
      const Moment last = intervals[index].optional
                              ? ledger_.end
                              : offset + LastCalledDuring(intervals, index);
      Add(*intervals[index].operation, {offset + index, last});
    }
    Sift();
  }

 private:
  static constexpr size_t kPrefetchDistance = 16;

  // The table holds only numbers, which keeps it small enough for the cache.
  struct Lookup {
    using is_transparent = void;

    static Value Of(Value value) { return value; }
    Value Of(uint32_t number) const {
      const Element& element = ledger->elements[number];
      return ledger->ValueAt(std::min(element.put.first, element.take.first));
    }

    const Ledger* ledger;
  };
  struct ByValue : Lookup {
    size_t operator()(auto key) const { return absl::HashOf(Of(key)); }
  };
  struct SameValue : Lookup {
    bool operator()(auto a, auto b) const { return Of(a) == Of(b); }
  };

  struct Extra {
    uint32_t number;
    Span span;
  };

  void Add(const Operation& op, Span span) {
    if (FoundNoWay(op)) {
      if (span.last != ledger_.end)
        (IsTake(op) ? ledger_.empties : ledger_.fulls).push_back(span);
    } else if (!IsTake(op)) {
      AddPut(op.argument(), span);
    } else if (op.pending) {
      ledger_.pending_takes.push_back(span.first);
    } else {
      AddTake(op.result(), span);
    }
  }

  uint32_t Number(Value value, Element if_new) {
    return *numbers_.lazy_emplace(value, [&](const auto& construct) {
      elements_.push_back(if_new);
      construct(elements_.size() - 1);
    });
  }

  void AddPut(Value value, Span span) {
    const uint32_t number = Number(value, {span, never_});
    Span& put = elements_[number].put;
    if (put.first < span.first) {
      LeaveOut(number, {put.first, span.first});
    } else {
      put = span;
    }
  }

  void AddTake(Value value, Span span) {
    const uint32_t number = Number(value, {never_, span});
    Span& take = elements_[number].take;
    if (take.first >= span.first) {
      take = span;
    } else if (take.last != ledger_.end) {
      if (span.last != ledger_.end) second_takes_.push_back({number, span});
    } else if (span.last != ledger_.end) {
      take = span;
    } else {
      LeaveOut(number, {take.first, span.first});
    }
  }

  void LeaveOut(uint32_t number, Ledger::Twins twins) {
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
  std::vector<Element>& elements_;
  const Span never_;
  absl::flat_hash_set<uint32_t, ByValue, SameValue> numbers_;
  absl::flat_hash_set<uint32_t> left_out_;
  std::vector<Extra> second_takes_;
};

}  // namespace

Ledger::Ledger(std::span<const Value> initial_elements,
               std::span<const Interval> all_intervals)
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

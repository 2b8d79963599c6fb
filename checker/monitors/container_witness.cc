#include "checker/monitors/container_witness.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/monitors/container_cause.h"
#include "checker/report/describe.h"
#include "checker/search/partitions.h"
#include "checker/search/witness.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

// A history of its own.
struct Excerpt {
  std::vector<Value> initial;
  std::vector<Interval> intervals;
};

Excerpt ExcerptOf(const Ledger& ledger, std::vector<Moment> calls) {
  std::sort(calls.begin(), calls.end());
  calls.erase(std::unique(calls.begin(), calls.end()), calls.end());
  Excerpt excerpt;
  for (const Moment call : calls) {
    if (call < ledger.initial.size())
      excerpt.initial.push_back(ledger.initial[call]);
    if (const std::optional<Interval> interval = ledger.IntervalAt(call))
      excerpt.intervals.push_back(*interval);
  }
  return excerpt;
}

class Shrinker {
 public:
  Shrinker(const Ledger& ledger, const Container& container)
      : ledger_(ledger), asked_(container) {}

  // The plainest cause is looked for first: an element that is missing, then
  // one that is out of turn, and last the capacity.
  std::optional<Excerpt> Run() {
    Container bag = asked_;
    bag.discipline = Discipline::kAny;
    bag.capacity = 0;
    Container unbounded = asked_;
    unbounded.capacity = 0;
    for (const Container& container : {bag, unbounded, asked_}) {
      container_ = container;
      // Pending takes have a part only where an element is left over.
      for (const bool left_over : {false, true}) {
        if (!left_over && ledger_.pending_takes.empty()) continue;
        std::vector<Part> parts = AllParts(left_over);
        if (Fails(parts)) return Gather(Shrink(std::move(parts)));
      }
    }
    return std::nullopt;
  }

 private:
  // An element, or an empty or full result, which has the same span twice.
  struct Part {
    Element spans;
    bool full = false;
  };

  std::vector<Part> AllParts(bool left_over) const {
    std::vector<Part> parts;
    for (const Element& element : ledger_.elements) {
      if (left_over || !ledger_.IsLeftOver(element)) parts.push_back({element});
    }
    for (const Span empty : ledger_.empties) parts.push_back({{empty, empty}});
    for (const Span full : ledger_.fulls) {
      if (container_.capacity != 0) parts.push_back({{full, full}, true});
    }
    std::stable_sort(parts.begin(), parts.end(),
                     [](const Part& a, const Part& b) {
                       return a.spans.put.first < b.spans.put.first;
                     });
    return parts;
  }

  // Drops ever shorter runs, the latest first, so that an early failure stays.
  std::vector<Part> Shrink(std::vector<Part> parts) {
    const uint64_t allowed = work_ + kWork + kWorkForEach * ledger_.end;
    for (size_t run = parts.size(); run > 1;) {
      run = (std::min(run, parts.size()) + 1) / 2;
      for (size_t end = parts.size(); end > 0;) {
        if (work_ > allowed || (asked_.should_stop && asked_.should_stop()))
          return parts;
        const size_t start = end - std::min(end, run);
        std::vector<Part> fewer(parts.begin(), parts.begin() + start);
        fewer.insert(fewer.end(), parts.begin() + end, parts.end());
        if (Fails(fewer)) parts = std::move(fewer);
        end = start;
      }
    }
    return parts;
  }

  bool Fails(const std::vector<Part>& parts) {
    const Excerpt excerpt = Gather(parts);
    work_ += excerpt.initial.size() + excerpt.intervals.size();
    return MonitorContainer({excerpt.initial, excerpt.intervals}, container_,
                            nullptr) == false;
  }

  // With all that could make them legal: the elements that may be inside during
  // a full result, and the pending takes.
  Excerpt Gather(const std::vector<Part>& parts) {
    std::vector<Moment> calls;
    Moment last = 0;
    bool left_over = false;
    const auto add = [&](const Element& element) {
      left_over = left_over || ledger_.IsLeftOver(element);
      for (const Span span : {element.put, element.take}) {
        calls.push_back(span.first);
        if (span.last != ledger_.end) last = std::max(last, span.last);
      }
    };
    // Each lasts until the latest return so far.
    std::vector<Span> fulls;
    for (const auto& [spans, full] : parts) {
      add(spans);
      if (full)
        fulls.push_back(
            {spans.put.first,
             std::max(spans.put.last, fulls.empty() ? 0 : fulls.back().last)});
    }
    for (size_t i = 0; !fulls.empty() && i < ledger_.elements.size(); ++i) {
      const Element& element = ledger_.elements[i];
      const auto after = std::partition_point(
          fulls.begin(), fulls.end(),
          [&](Span full) { return !element.take.Precedes(full); });
      if (after != fulls.begin() && !std::prev(after)->Precedes(element.put))
        add(element);
    }
    for (const Moment call : ledger_.pending_takes) {
      if (left_over && call <= last) calls.push_back(call);
    }
    return ExcerptOf(ledger_, std::move(calls));
  }

  // In operations checked. Past that the witness is only larger.
  static constexpr uint64_t kWork = 2'000'000;
  static constexpr uint64_t kWorkForEach = 20;

  const Ledger& ledger_;
  const Container& asked_;
  Container container_{};
  uint64_t work_ = 0;
};

std::string StartOf(const Partition& partition, const Excerpt& excerpt) {
  std::vector<std::string> names;
  names.reserve(excerpt.initial.size());
  for (const Value value : excerpt.initial)
    names.push_back(DescribeValue(partition.history, value));
  return absl::StrCat(
      "Without the other elements, which cannot help, ",
      DescribePartition(partition.history, partition.key), " is ",
      names.empty() ? "empty" : "[" + JoinFew(names, ", ") + "]",
      " at the start.");
}

}  // namespace

bool FindContainerWitness(const Partition& partition,
                          const Container& container, Witness& witness) {
  const Ledger whole(partition.initial, partition.intervals);
  const std::optional<Excerpt> excerpt =
      whole.flaw
          ? ExcerptOf(whole, {whole.flaw->element.put.first,
                              whole.flaw->element.take.first, whole.flaw->take})
          : Shrinker(whole, container).Run();
  if (!excerpt) return false;

  Cause cause = FindCause(
      {partition.history, partition.key, excerpt->initial, excerpt->intervals},
      container);
  if (!cause.blocked) {
    cause.blocked = excerpt->intervals[FirstFailing(
        excerpt->intervals, [&](std::span<const Interval> prefix) {
          return MonitorContainer({excerpt->initial, prefix}, container,
                                  nullptr) == false;
        })];
  }
  witness = WitnessOf(partition.history, excerpt->intervals, *cause.blocked,
                      cause.why);
  witness.start = StartOf(partition, *excerpt);
  return true;
}

}  // namespace linstress

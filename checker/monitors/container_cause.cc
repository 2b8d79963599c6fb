#include "checker/monitors/container_cause.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "checker/monitors/occupancy.h"
#include "checker/report/describe.h"
#include "checker/util/sort_runs.h"
#include "checker/util/text.h"

namespace linstress {
namespace {

class CauseFinder {
 public:
  CauseFinder(const Partition& excerpt, const Container& container)
      : history_(excerpt.history),
        subject_(DescribePartition(history_, excerpt.key)),
        container_(container),
        ledger_(excerpt.initial, excerpt.intervals) {
    ledger_.Relax();
    SortRuns(ledger_.elements, [](const Element& a, const Element& b) {
      return a.put.last < b.put.last;
    });
  }

  Cause Find() const {
    if (ledger_.flaw) return OfOneValue(*ledger_.flaw);
    if (const std::optional<Cause> cause = OfCapacity()) return *cause;
    for (size_t i = 0; i < std::min(ledger_.empties.size(), kMaxTried); ++i) {
      const Span empty = ledger_.empties[i];
      const Elements inside =
          Throughout(empty, [](const Element&) { return true; });
      if (!inside.empty())
        return {ledger_.IntervalAt(empty.first), FalselyEmpty(inside)};
    }
    for (size_t i = 0; i < std::min(ledger_.elements.size(), kMaxTried); ++i) {
      const Element& taken = ledger_.elements[i];
      const Elements ahead = Throughout(taken.take, [&](const Element& other) {
        return IsAhead(other, taken);
      });
      if (!ahead.empty())
        return {ledger_.IntervalAt(taken.take.first), OutOfOrder(taken, ahead)};
    }
    return {std::nullopt, NoOrder()};
  }

 private:
  using Elements = std::vector<const Element*>;

  // Only a witness that could not be shrunk has more.
  static constexpr size_t kMaxTried = 100;

  std::string Name(const Element& element) const {
    return DescribeValue(history_, ledger_.ValueAt(element.put.first));
  }
  std::string Names(const Elements& elements, const char* last) const {
    std::vector<std::string> names;
    for (const Element* element : elements) names.push_back(Name(*element));
    return ListFew(std::move(names), last);
  }
  std::string Where(Span span) const {
    const std::optional<Interval> interval = ledger_.IntervalAt(span.first);
    return !interval ? " (before the start)" : Cite(history_, interval->index);
  }

  // Elements whose cores cover `span` between them; none if they do not.
  template <typename Counts>
  Elements Throughout(Span span, Counts counts) const {
    Elements chain;
    const Element* longest = nullptr;
    auto next = ledger_.elements.begin();
    for (Moment moment = span.first; moment <= span.last;
         moment = longest->take.first) {
      for (; next != ledger_.elements.end() && next->put.last < moment;
           ++next) {
        if (counts(*next) &&
            (longest == nullptr || next->take.first > longest->take.first))
          longest = &*next;
      }
      if (longest == nullptr || longest->take.first <= moment) return {};
      chain.push_back(longest);
    }
    return chain;
  }

  // Whether `other`, while it is inside, keeps `taken` from coming out.
  bool IsAhead(const Element& other, const Element& taken) const {
    if (ledger_.IsLeftOver(taken)) return false;
    const bool older = other.put.Precedes(taken.put);
    const bool newer = taken.put.Precedes(other.put);
    switch (container_.discipline) {
      case Discipline::kOldest:
        return older;
      case Discipline::kOldestOfAThread:
        return older && ledger_.ProducerOf(other) == ledger_.ProducerOf(taken);
      case Discipline::kNewest:
        return newer;
      case Discipline::kLargest:
        return ledger_.ValueAt(other.put.first) >
               ledger_.ValueAt(taken.put.first);
      case Discipline::kAtAnEnd: {
        const bool at_that_end =
            ledger_.AtBack(other.put) == ledger_.AtBack(taken.take);
        if (ledger_.AtBack(other.put) != ledger_.AtBack(taken.put))
          return at_that_end;
        return at_that_end ? newer : older;
      }
      default:
        return false;
    }
  }

  Cause OfOneValue(const Ledger::Flaw& flaw) const {
    using Kind = Ledger::Flaw::Kind;
    const std::string name =
        DescribeValue(history_, ledger_.ValueAt(flaw.take));
    const Element& element = flaw.element;
    return {ledger_.IntervalAt(flaw.take),
            flaw.kind == Kind::kInvented
                ? absl::StrCat(name, " was invented: it was never ",
                               container_.put, ".")
            : flaw.kind == Kind::kTakenEarly
                ? absl::StrCat(name, " came out before it was ", container_.put,
                               Where(element.put), ".")
                : absl::StrCat(name, " was repeated: it was ", container_.put,
                               " once", Where(element.put),
                               ", and came out twice, here and in another call",
                               Where(element.take), ".")};
  }

  std::string FalselyEmpty(const Elements& inside) const {
    if (inside.size() > 1) {
      return absl::StrCat(subject_,
                          " was falsely empty: at every moment of that call, ",
                          Names(inside, "or"), " was inside.");
    }
    const Element& element = *inside[0];
    const std::string put =
        absl::StrCat(Name(element), " was ", container_.put,
                     " before that call", Where(element.put));
    return ledger_.IsLeftOver(element)
               ? absl::StrCat(
                     put, " and never returned by any call: it was lost, or ",
                     subject_, " was falsely empty.")
               : absl::StrCat(subject_, " was falsely empty: ", put,
                              ", and came out only after it",
                              Where(element.take), ".");
  }

  std::string OutOfOrder(const Element& taken, const Elements& ahead) const {
    const std::string name = Name(taken);
    const std::string others = Names(ahead, "and");
    const bool one = ahead.size() == 1;
    const char* was = one ? " was " : " were ";
    std::string standing;
    if (container_.discipline == Discipline::kLargest) {
      standing = one ? " is larger than " : " are larger than ";
    } else if (container_.discipline == Discipline::kAtAnEnd) {
      standing =
          absl::StrCat(was, "nearer the ",
                       ledger_.AtBack(taken.take) ? "back" : "front", " than ");
    } else {
      standing = absl::StrCat(was, container_.put,
                              container_.discipline == Discipline::kNewest
                                  ? " after "
                                  : " before ");
    }
    return absl::StrCat("it is out of order. ", others, standing, name,
                        container_.discipline == Discipline::kOldestOfAThread
                            ? " by the same thread"
                            : "",
                        ", yet ", name, " came out while ", Names(ahead, "or"),
                        " was still inside.",
                        one && ledger_.IsLeftOver(*ahead[0])
                            ? absl::StrCat(" No call returned ", others,
                                           ", which may have been lost.")
                            : "");
  }

  std::optional<Cause> OfCapacity() const {
    if (container_.capacity == 0) return std::nullopt;
    const Occupancy occupancy(ledger_, container_.capacity);
    if (const std::optional<Span> full = occupancy.FalselyFull()) {
      return Cause{ledger_.IntervalAt(full->first),
                   absl::StrCat(subject_, " was falsely full: its capacity is ",
                                container_.capacity,
                                ", and during that call it held at most ",
                                occupancy.MostDuring(*full), ".")};
    }
    const std::optional<Moment> moment = occupancy.Overfull();
    if (!moment) return std::nullopt;
    Elements inside;
    std::optional<Interval> last;
    for (const Element& element : ledger_.elements) {
      if (element.put.last > *moment || element.take.first <= *moment) continue;
      inside.push_back(&element);
      const std::optional<Interval> put = ledger_.IntervalAt(element.put.first);
      if (!last || put->deadline >= last->deadline) last = put;
    }
    return Cause{
        last, absl::StrCat(subject_, " has a capacity of ", container_.capacity,
                           ", yet when that call returned, ",
                           Names(inside, "and"), " were inside at once.")};
  }

  std::string NoOrder() const {
    Elements all;
    for (const Element& element : ledger_.elements) all.push_back(&element);
    const std::string names = Names(all, "and");
    const size_t pending = ledger_.pending_takes.size();
    const bool only_order = container_.capacity == 0 && ledger_.empties.empty();
    return absl::StrCat(
        "however the operations on ", names, " are ordered, ",
        only_order ? "one of them comes out of order" : "some result is wrong",
        container_.capacity == 0
            ? ""
            : absl::StrCat(" for a capacity of ", container_.capacity),
        pending == 0 ? ""
                     : absl::StrCat(", whatever the ",
                                    Count(pending, "pending call"), " took"),
        ".");
  }

  const History& history_;
  const std::string subject_;
  const Container& container_;
  Ledger ledger_;
};

}  // namespace

Cause FindCause(const Partition& excerpt, const Container& container) {
  return CauseFinder(excerpt, container).Find();
}

}  // namespace linstress

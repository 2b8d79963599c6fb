#include "checker/monitors/repair.h"

#include <algorithm>
#include <bit>
#include <tuple>
#include <utility>

#include "absl/container/btree_set.h"
#include "checker/monitors/events.h"
#include "checker/monitors/precedences.h"

namespace linstress {
namespace {

// What happens at the ledger's end comes after the event that marks it.
std::vector<Span> SpansOf(const Events& events, Moment end) {
  std::vector<Span> spans;
  spans.reserve(events.end() + 1);
  for (uint32_t event = 0; event < events.end(); ++event) {
    const auto [first, last] = events.SpanOf(event);
    spans.push_back(
        {first == end ? end + 1 : first, last == end ? end + 1 : last});
  }
  spans.push_back({end, end});
  return spans;
}

// Finds the events that overlap one, in time for their number.
class Overlaps {
 public:
  explicit Overlaps(const std::vector<Span>& spans) : items_(spans.size()) {
    for (uint32_t event = 0; event < spans.size(); ++event)
      items_[event] = {spans[event], event};
    std::stable_sort(items_.begin(), items_.end(),
                     [](const Item& a, const Item& b) {
                       return a.span.first < b.span.first;
                     });
    for (size_t i = 0; i < items_.size(); ++i) {
      size_t count = i;
      while (count > 0 && items_[count - 1].span.last <= items_[i].span.last)
        count = items_[count - 1].up_to_longer;
      items_[i].up_to_longer = count;
    }
  }

  template <typename Visit>
  void ForEach(Span span, Visit visit) const {
    size_t count = std::partition_point(items_.begin(), items_.end(),
                                        [&](const Item& item) {
                                          return !span.Precedes(item.span);
                                        }) -
                   items_.begin();
    while (count > 0) {
      const Item& item = items_[--count];
      if (item.span.Precedes(span)) {
        count = item.up_to_longer;
      } else {
        visit(item.event);
      }
    }
  }

 private:
  struct Item {
    Span span;
    uint32_t event;
    // How many items there are up to the nearest earlier one that ends later.
    uint32_t up_to_longer = 0;
  };

  std::vector<Item> items_;
};

// Invariant: `inside_` is the container after the first `done_` events.
class Repairer {
 public:
  Repairer(const Ledger& ledger, const Container& container,
           std::vector<uint32_t> order)
      : ledger_(ledger),
        container_(container),
        events_(ledger),
        order_(SpansOf(events_, ledger.end), std::move(order),
               [this](uint32_t position) { UndoFrom(position); }),
        slots_(ledger.elements.size()) {
    const std::vector<uint32_t> producers =
        container.discipline == Discipline::kOldestOfAThread
            ? ledger.Producers()
            : std::vector<uint32_t>();
    for (uint32_t i = 0; i < slots_.size(); ++i) {
      slots_[i] = {0, producers.empty() ? 0 : producers[i], i};
      const Element& element = ledger.elements[i];
      if (element.put.Overlaps(element.take))
        order_.Fix({Events::Put(i), Events::Take(i)});
    }
    if (!ledger.fulls.empty()) overlaps_.emplace(order_.spans());
  }

  std::optional<bool> Run() {
    for (; order_.order()[done_] != events_.end(); ++steps_) {
      if (!GoesOn()) return std::nullopt;
      options_.clear();
      if (Do(order_.order()[done_])) {
        ++done_;
      } else if (!order_.Demand(options_)) {
        return false;
      }
    }
    return true;
  }

  const std::vector<uint32_t>& order() const { return order_.order(); }

 private:
  // In work without getting further: when it gives up, and when it first
  // restarts.
  static constexpr uint64_t kPatience = 4'000'000;
  static constexpr uint64_t kPatienceForEach = 16;
  static constexpr uint64_t kWorkBetweenRestarts = 2000;
  static constexpr uint64_t kWorkBetweenPolls = 50'000;

  enum class End : uint8_t { kFront, kBack, kAnywhere };

  // Where an element lies, from front to back. Each producer has its own line.
  struct Slot {
    bool operator<(const Slot& other) const {
      return std::tie(line, depth, element) <
             std::tie(other.line, other.depth, other.element);
    }

    int64_t depth;
    uint32_t line;
    uint32_t element;
  };
  using Inside = absl::btree_set<Slot>;

  struct Stall {
    uint32_t furthest = 0;
    uint64_t since = 0;
    uint64_t next_restart = kWorkBetweenRestarts;
    uint64_t restarts = 0;
  };

  // One bad guess can take very long to refute, and a restart is cheap. Every
  // so often a run is longer, so that a proof can be finished.
  bool GoesOn() {
    const uint64_t work = steps_ + order_.work();
    if (done_ > stall_.furthest)
      stall_ = {done_, work, work + kWorkBetweenRestarts};
    if (work >= stall_.next_restart) {
      order_.Restart();
      stall_.next_restart =
          work + (kWorkBetweenRestarts << std::countr_zero(++stall_.restarts));
    }
    if (work >= next_poll_) {
      next_poll_ = work + kWorkBetweenPolls;
      if (container_.should_stop && container_.should_stop()) return false;
    }
    return work - stall_.since <= kPatience + kPatienceForEach * events_.end();
  }

  End EndOf(Span span) const {
    return ledger_.AtBack(span) ? End::kBack : End::kFront;
  }
  End PutEnd(uint32_t element) const {
    return container_.discipline == Discipline::kAtAnEnd
               ? EndOf(ledger_.elements[element].put)
               : End::kBack;
  }
  End TakeEnd(uint32_t element) const {
    const Element& life = ledger_.elements[element];
    if (ledger_.relaxed && ledger_.IsLeftOver(life)) return End::kAnywhere;
    switch (container_.discipline) {
      case Discipline::kAny:
        return End::kAnywhere;
      case Discipline::kAtAnEnd:
        return EndOf(life.take);
      case Discipline::kOldest:
      case Discipline::kOldestOfAThread:
        return End::kFront;
      default:
        return End::kBack;
    }
  }

  // If the event is not legal, this changes nothing and fills `options_`.
  bool Do(uint32_t event) {
    if (events_.IsPut(event)) return Put(Events::ElementOf(event));
    if (events_.IsTake(event)) {
      const auto slot = inside_.find(slots_[Events::ElementOf(event)]);
      if (!FitsNeighbours(slot)) return false;
      inside_.erase(slot);
      return true;
    }
    return events_.IsEmpty(event) ? FindEmpty(event) : FindFull(event);
  }

  void UndoFrom(uint32_t position) {
    for (; done_ > position; ++steps_) {
      const uint32_t event = order_.order()[--done_];
      if (events_.IsPut(event)) inside_.erase(slots_[Events::ElementOf(event)]);
      if (events_.IsTake(event))
        inside_.insert(slots_[Events::ElementOf(event)]);
    }
  }

  bool Put(uint32_t element) {
    slots_[element].depth =
        container_.discipline == Discipline::kLargest
            ? ledger_.ValueAt(ledger_.elements[element].put.first).bits
            : int64_t{done_} * (PutEnd(element) == End::kBack ? 1 : -1);
    const auto slot = inside_.insert(slots_[element]).first;
    // The takes have their places already, so a wrong order can be mended now,
    // while that is cheap.
    if (FitsNeighbours(slot) && FitsCapacity()) return true;
    inside_.erase(slot);
    return false;
  }

  bool FitsNeighbours(Inside::iterator slot) {
    return (slot == inside_.begin() ||
            ComeOutInTurn(*std::prev(slot), *slot)) &&
           (std::next(slot) == inside_.end() ||
            ComeOutInTurn(*slot, *std::next(slot)));
  }

  bool ComeOutInTurn(const Slot& front, const Slot& back) {
    const bool front_first = order_.position(Events::Take(front.element)) <
                             order_.position(Events::Take(back.element));
    const uint32_t first = (front_first ? front : back).element;
    const uint32_t other = (front_first ? back : front).element;
    const uint32_t take = Events::Take(first);
    if (front.line != back.line ||
        TakeEnd(first) != (front_first ? End::kBack : End::kFront) ||
        order_.position(take) > order_.position(events_.end())) {
      return true;
    }
    if (container_.discipline != Discipline::kLargest &&
        PutEnd(first) == PutEnd(other)) {
      Precedences::Pair puts{Events::Put(first), Events::Put(other)};
      if (order_.position(puts.earlier) < order_.position(puts.later))
        std::swap(puts.earlier, puts.later);
      options_.push_back(puts);
    }
    options_.insert(options_.end(), {{Events::Take(other), take},
                                     {take, Events::Put(other)},
                                     {events_.end(), take}});
    return false;
  }

  // If too many are inside, one of them must be out before another goes in.
  bool FitsCapacity() {
    if (container_.capacity == 0 || std::ssize(inside_) <= container_.capacity)
      return true;
    steps_ += inside_.size() / 8;
    Moment first_take = UINT32_MAX;
    for (const Slot& slot : inside_)
      first_take =
          std::min(first_take, order_.span(Events::Take(slot.element)).first);
    for (const Slot& slot : inside_) {
      const uint32_t put = Events::Put(slot.element);
      const Span span = order_.span(put);
      if (span.last > ledger_.end) options_.push_back({events_.end(), put});
      if (span.last < first_take) continue;
      for (const Slot& other : inside_) {
        const uint32_t take = Events::Take(other.element);
        if (other.element != slot.element && !span.Precedes(order_.span(take)))
          options_.push_back({take, put});
      }
    }
    return false;
  }

  bool FindEmpty(uint32_t event) {
    if (inside_.empty()) return true;
    const uint32_t element = inside_.begin()->element;
    options_ = {{event, Events::Put(element)}, {Events::Take(element), event}};
    return false;
  }

  bool FindFull(uint32_t event) {
    if (std::ssize(inside_) == container_.capacity) return true;
    overlaps_->ForEach(order_.span(event), [&](uint32_t other) {
      const bool done = order_.position(other) < done_;
      if (events_.IsPut(other) && !done) options_.push_back({other, event});
      if (events_.IsTake(other) && done) options_.push_back({event, other});
    });
    return false;
  }

  const Ledger& ledger_;
  const Container& container_;
  const Events events_;
  Precedences order_;
  std::optional<Overlaps> overlaps_;
  std::vector<Slot> slots_;
  Inside inside_;
  uint32_t done_ = 0;
  uint64_t steps_ = 0;
  uint64_t next_poll_ = 0;
  Stall stall_;
  std::vector<Precedences::Pair> options_;
};

}  // namespace

std::optional<bool> Repair(const Ledger& ledger, const Container& container,
                           std::vector<uint32_t>& events) {
  Repairer repairer(ledger, container, std::move(events));
  const std::optional<bool> legal = repairer.Run();
  events = repairer.order();
  return legal;
}

}  // namespace linstress

#include "checker/monitors/pending_takes.h"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>
#include <utility>

namespace linstress {
namespace {

// An element is in the way of an obstacle in the same line that has a lower
// rank, if its put returned before `from`. It then has to be out by `until`.
struct Standing {
  bool operator<(const Standing& other) const {
    return std::tie(line, rank) < std::tie(other.line, other.rank);
  }

  int64_t line = 0;
  int64_t rank = 0;
};

struct Obstacle {
  Moment from;
  Moment until;
  // None for an empty result, which every element is in the way of.
  std::optional<Standing> standing;
};

// `put` is when the element went in, or a bound on that.
Standing StandingOf(const Ledger& ledger, Discipline discipline,
                    const Element& element, Moment put) {
  if (discipline == Discipline::kLargest)
    return {0, ledger.ValueAt(element.put.first).bits};
  if (discipline == Discipline::kNewest) return {0, put};
  if (discipline == Discipline::kOldest) return {0, -int64_t{put}};
  if (discipline == Discipline::kOldestOfAThread)
    return {ledger.ProducerOf(element), -int64_t{put}};
  return {};
}

Obstacle TakeOf(const Ledger& ledger, Discipline discipline,
                const Element& element, Moment put, Moment take) {
  return {
      take, element.take.last,
      StandingOf(ledger, discipline, element,
                 discipline == Discipline::kNewest ? put : element.put.first)};
}

struct Deadline {
  uint32_t element;
  Moment until;
};

// The left-over elements that are in the way of some obstacle, soonest first.
std::vector<Deadline> Deadlines(const Ledger& ledger, Discipline discipline,
                                std::vector<Obstacle> obstacles) {
  std::stable_sort(
      obstacles.begin(), obstacles.end(),
      [](const Obstacle& a, const Obstacle& b) { return a.until < b.until; });
  const std::vector<uint32_t> by_age = LeftOverByAge(ledger);
  std::vector<Deadline> deadlines;
  std::multimap<Standing, uint32_t> inside;
  auto next = by_age.begin();
  for (const auto& [from, until, standing] : obstacles) {
    for (; next != by_age.end() && ledger.elements[*next].put.last < until;
         ++next) {
      const Element& element = ledger.elements[*next];
      const Moment put = discipline == Discipline::kNewest ? element.put.first
                                                           : element.put.last;
      inside.emplace(StandingOf(ledger, discipline, element, put), *next);
    }
    auto at = standing ? inside.upper_bound(*standing) : inside.begin();
    while (at != inside.end() &&
           (!standing || at->first.line == standing->line)) {
      const Element& element = ledger.elements[at->second];
      if (element.put.last >= from) {
        ++at;
        continue;
      }
      // One that has a take of its own in time needs no other.
      if (element.take.first > until) deadlines.push_back({at->second, until});
      at = inside.erase(at);
    }
  }
  return deadlines;
}

}  // namespace

std::vector<uint32_t> LeftOverByAge(const Ledger& ledger) {
  std::vector<uint32_t> left_over;
  for (uint32_t i = 0; i < ledger.elements.size(); ++i) {
    if (ledger.IsLeftOver(ledger.elements[i])) left_over.push_back(i);
  }
  std::stable_sort(
      left_over.begin(), left_over.end(), [&](uint32_t a, uint32_t b) {
        return ledger.elements[a].put.last < ledger.elements[b].put.last;
      });
  return left_over;
}

std::vector<uint32_t> LeftOverByUrgency(const Ledger& ledger,
                                        Discipline discipline,
                                        const Ledger& rest,
                                        const Placement& placement) {
  std::vector<Obstacle> obstacles;
  for (size_t i = 0; i < rest.empties.size(); ++i)
    obstacles.push_back({placement.empties[i], rest.empties[i].last, {}});
  for (const Placement::Life& life : placement.lives)
    obstacles.push_back(TakeOf(rest, discipline, rest.elements[life.element],
                               life.put, life.take));
  std::vector<uint32_t> left_over;
  std::vector<bool> urgent(ledger.elements.size());
  for (const Deadline deadline :
       Deadlines(ledger, discipline, std::move(obstacles))) {
    left_over.push_back(deadline.element);
    urgent[deadline.element] = true;
  }
  for (const uint32_t element : LeftOverByAge(ledger)) {
    if (!urgent[element]) left_over.push_back(element);
  }
  return left_over;
}

bool HasTooFewPendingTakes(const Ledger& ledger, Discipline discipline) {
  std::vector<Obstacle> obstacles;
  for (const Span empty : ledger.empties)
    obstacles.push_back({empty.first, empty.last, {}});
  for (const Element& element : ledger.elements) {
    if (!ledger.IsLeftOver(element))
      obstacles.push_back(TakeOf(ledger, discipline, element, element.put.last,
                                 element.take.first));
  }
  const std::vector<Deadline> deadlines =
      Deadlines(ledger, discipline, std::move(obstacles));
  for (size_t i = 0; i < deadlines.size(); ++i) {
    if (i == ledger.pending_takes.size() ||
        ledger.pending_takes[i] > deadlines[i].until)
      return true;
  }
  return false;
}

void PairWithPendingTakes(const std::vector<uint32_t>& left_over,
                          Ledger& ledger) {
  for (size_t i = 0;
       i < std::min(left_over.size(), ledger.pending_takes.size()); ++i) {
    Moment& call = ledger.elements[left_over[i]].take.first;
    call = std::min(call, ledger.pending_takes[i]);
  }
}

}  // namespace linstress

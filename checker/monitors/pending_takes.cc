#include "checker/monitors/pending_takes.h"

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/container/inlined_vector.h"

namespace linstress {
namespace {

// An element is in the way of an obstacle in the same line that has a lower
// rank, if its put returned before `from`. It then has to be out by `until`.
struct Standing {
  bool operator<(const Standing& other) const {
    return std::tie(line, rank) < std::tie(other.line, other.rank);
  }

  int64_t line;
  int64_t rank;
};
using Standings = absl::InlinedVector<Standing, 2>;

struct Obstacle {
  Moment from;
  Moment until;
  // None for an empty result, which every element is in the way of.
  std::optional<Standing> standing;
};

struct Deadline {
  uint32_t element;
  Obstacle obstacle;
};

// A deque is a stack at each end, and a queue towards each. A line is odd if
// its elements leave at the back.
Standing InStackAt(bool back, int64_t put) { return {back ? 1 : 0, put}; }
Standing InQueueTowards(bool back, int64_t put) { return {back ? 3 : 2, -put}; }

// `as_newer` and `as_older` are when it was put, for where being newer keeps
// others in, and for where being older does.
Standings StandingsOf(const Ledger& ledger, Discipline discipline,
                      const Element& element, Moment as_newer,
                      Moment as_older) {
  switch (discipline) {
    case Discipline::kLargest:
      return {{0, ledger.ValueAt(element.put.first).bits}};
    case Discipline::kNewest:
      return {InStackAt(true, as_newer)};
    case Discipline::kOldest:
      return {InQueueTowards(false, as_older)};
    case Discipline::kOldestOfAThread:
      return {{ledger.ProducerOf(element), -int64_t{as_older}}};
    case Discipline::kAtAnEnd: {
      const bool back = ledger.AtBack(element.put);
      if (ledger.IsLeftOver(element))
        return {InStackAt(back, as_newer), InQueueTowards(!back, as_older)};
      if (back == ledger.AtBack(element.take))
        return {InStackAt(back, as_newer)};
      return {InStackAt(!back, -1), InQueueTowards(!back, as_older)};
    }
    default:
      return {{0, 0}};
  }
}

// For the take of an element that has that life.
void AddObstacles(const Ledger& ledger, Discipline discipline,
                  const Placement::Life& life,
                  std::vector<Obstacle>& obstacles) {
  const Element& element = ledger.elements[life.element];
  for (const Standing standing :
       StandingsOf(ledger, discipline, element, life.put, element.put.first))
    obstacles.push_back({life.take, element.take.last, standing});
}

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

// The left-over elements that are in the way of some obstacle, soonest first.
std::vector<Deadline> Deadlines(const Ledger& ledger, Discipline discipline,
                                std::vector<Obstacle> obstacles) {
  std::stable_sort(
      obstacles.begin(), obstacles.end(),
      [](const Obstacle& a, const Obstacle& b) { return a.until < b.until; });
  const std::vector<uint32_t> by_age = LeftOverByAge(ledger);
  std::vector<Deadline> deadlines;
  std::multimap<Standing, uint32_t> inside;
  std::vector<bool> met(ledger.elements.size());
  auto next = by_age.begin();
  for (const Obstacle& obstacle : obstacles) {
    const auto& [from, until, standing] = obstacle;
    for (; next != by_age.end() && ledger.elements[*next].put.last < until;
         ++next) {
      const Element& element = ledger.elements[*next];
      for (const Standing own :
           StandingsOf(ledger, discipline, element, element.put.first,
                       element.put.last))
        inside.emplace(own, *next);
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
      if (!met[at->second] && element.take.first > until)
        deadlines.push_back({at->second, obstacle});
      met[at->second] = true;
      at = inside.erase(at);
    }
  }
  return deadlines;
}

void Give(Moment pending_take, Element& element) {
  element.take.first = std::min(element.take.first, pending_take);
}

}  // namespace

void PairByAge(Ledger& ledger) {
  const std::vector<uint32_t> left_over = LeftOverByAge(ledger);
  for (size_t i = 0;
       i < std::min(left_over.size(), ledger.pending_takes.size()); ++i)
    Give(ledger.pending_takes[i], ledger.elements[left_over[i]]);
}

void PairByUrgency(Ledger& ledger, Discipline discipline, const Ledger& rest,
                   const Placement& placement) {
  std::vector<Obstacle> obstacles;
  obstacles.reserve(rest.empties.size());
  for (size_t i = 0; i < rest.empties.size(); ++i)
    obstacles.push_back({placement.empties[i], rest.empties[i].last, {}});
  for (const Placement::Life& life : placement.lives)
    AddObstacles(rest, discipline, life, obstacles);

  // At the front, which is all of them but a deque's, and at the back.
  std::array<std::deque<Moment>, 2> unused;
  for (const Moment call : ledger.pending_takes)
    unused[ledger.AtBack({call, call}) ? 1 : 0].push_back(call);
  std::vector<bool> given(ledger.elements.size());
  const auto give = [&](uint32_t element, bool back, Moment until) {
    std::deque<Moment>& calls =
        unused[back && discipline == Discipline::kAtAnEnd ? 1 : 0];
    if (given[element] || calls.empty() || calls.front() > until) return;
    Give(calls.front(), ledger.elements[element]);
    calls.pop_front();
    given[element] = true;
  };
  const auto give_any = [&](uint32_t element, Moment until) {
    const bool back = ledger.AtBack(ledger.elements[element].put);
    give(element, back, until);
    give(element, !back, until);
  };
  for (const auto& [element, obstacle] :
       Deadlines(ledger, discipline, std::move(obstacles))) {
    if (obstacle.standing)
      give(element, obstacle.standing->line % 2 != 0, obstacle.until);
    give_any(element, obstacle.until);
  }
  for (const uint32_t element : LeftOverByAge(ledger))
    give_any(element, ledger.end);
}

bool HasTooFewPendingTakes(const Ledger& ledger, Discipline discipline) {
  std::vector<Obstacle> obstacles;
  obstacles.reserve(ledger.empties.size());
  for (const Span empty : ledger.empties)
    obstacles.push_back({empty.first, empty.last, {}});
  for (uint32_t i = 0; i < ledger.elements.size(); ++i) {
    const Element& element = ledger.elements[i];
    if (!ledger.IsLeftOver(element))
      AddObstacles(ledger, discipline,
                   {i, element.put.last, element.take.first}, obstacles);
  }
  const std::vector<Deadline> deadlines =
      Deadlines(ledger, discipline, std::move(obstacles));
  for (size_t i = 0; i < deadlines.size(); ++i) {
    if (i == ledger.pending_takes.size() ||
        ledger.pending_takes[i] > deadlines[i].obstacle.until)
      return true;
  }
  return false;
}

}  // namespace linstress

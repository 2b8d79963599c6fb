#include "checker/monitors/pending_takes.h"

#include <algorithm>
#include <map>
#include <tuple>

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

std::vector<Obstacle> Obstacles(const Ledger& ledger, Discipline discipline,
                                const Placement& placement) {
  std::vector<Obstacle> obstacles;
  for (size_t i = 0; i < ledger.empties.size(); ++i)
    obstacles.push_back({placement.empties[i], ledger.empties[i].last, {}});
  for (const Placement::Life& life : placement.lives) {
    const Element& element = ledger.elements[life.element];
    const Moment put =
        discipline == Discipline::kNewest ? life.put : element.put.first;
    obstacles.push_back({life.take, element.take.last,
                         StandingOf(ledger, discipline, element, put)});
  }
  std::stable_sort(
      obstacles.begin(), obstacles.end(),
      [](const Obstacle& a, const Obstacle& b) { return a.until < b.until; });
  return obstacles;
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
  const std::vector<uint32_t> by_age = LeftOverByAge(ledger);
  std::vector<uint32_t> urgent;
  std::vector<bool> is_urgent(ledger.elements.size());
  std::multimap<Standing, uint32_t> inside;
  auto next = by_age.begin();
  for (const Obstacle& obstacle : Obstacles(rest, discipline, placement)) {
    for (; next != by_age.end() &&
           ledger.elements[*next].put.last < obstacle.until;
         ++next) {
      const Element& element = ledger.elements[*next];
      const Moment put = discipline == Discipline::kNewest ? element.put.first
                                                           : element.put.last;
      inside.emplace(StandingOf(ledger, discipline, element, put), *next);
    }
    const std::optional<Standing>& standing = obstacle.standing;
    auto at = standing ? inside.upper_bound(*standing) : inside.begin();
    while (at != inside.end() &&
           (!standing || at->first.line == standing->line)) {
      const uint32_t element = at->second;
      if (ledger.elements[element].put.last >= obstacle.from) {
        ++at;
        continue;
      }
      at = inside.erase(at);
      is_urgent[element] = true;
      // One that has a take of its own in time needs no other.
      if (ledger.elements[element].take.first > obstacle.until)
        urgent.push_back(element);
    }
  }
  std::copy_if(by_age.begin(), by_age.end(), std::back_inserter(urgent),
               [&](uint32_t element) { return !is_urgent[element]; });
  return urgent;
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

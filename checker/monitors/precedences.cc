#include "checker/monitors/precedences.h"

#include <algorithm>
#include <utility>

namespace linstress {

Precedences::Precedences(std::vector<Span> spans, std::vector<uint32_t> order,
                         std::function<void(uint32_t)> before_moving)
    : spans_(std::move(spans)),
      order_(std::move(order)),
      positions_(order_.size()),
      before_moving_(std::move(before_moving)),
      incoming_(order_.size()),
      links_(order_.size()) {
  for (uint32_t i = 0; i < order_.size(); ++i) positions_[order_[i]] = i;
}

bool Precedences::Demand(std::vector<Pair>& options) {
  work_ += options.size();
  std::erase_if(options, [&](Pair pair) {
    return spans_[pair.later].Precedes(spans_[pair.earlier]);
  });
  // The smallest change disturbs the least.
  std::stable_sort(options.begin(), options.end(), [&](Pair a, Pair b) {
    return positions_[a.earlier] - positions_[a.later] <
           positions_[b.earlier] - positions_[b.later];
  });
  if (wild_ > 0 && options.size() > 1) {
    --wild_;
    std::swap(options[0], options[random_() % options.size()]);
  }
  Guesses conflict;
  for (const Pair pair : options) {
    if (!Reorder(pair, conflict)) continue;
    AddEdge(pair, {static_cast<uint32_t>(edges_.size())});
    return true;
  }
  return Retract(std::move(conflict));
}

void Precedences::Restart() {
  constexpr int kWildGuesses = 3;
  for (; first_guess_ < edges_.size(); ++first_guess_) Drop(first_guess_);
  wild_ = kWildGuesses;
}

void Precedences::AddEdge(Pair pair, const Guesses& causes) {
  const uint32_t edge = edges_.size();
  edges_.push_back({pair, causes});
  incoming_[pair.later].push_back(edge);
  for (const uint32_t cause : causes) edges_[cause].effects.push_back(edge);
  work_ += causes.size();
}

// Moves `later`, and all that must follow it, to just after `earlier`. If that
// is among them, it adds the guesses that make it so to `conflict`.
bool Precedences::Reorder(Pair pair, Guesses& conflict) {
  const uint32_t from = positions_[pair.later];
  const uint32_t to = positions_[pair.earlier];
  work_ += to - from;
  links_[pair.later].stamp = ++stamp_;
  std::vector<uint32_t> moving = {pair.later};
  uint32_t first_to_return = pair.later;
  for (uint32_t at = from + 1; at <= to; ++at) {
    const uint32_t event = order_[at];
    if (!Follows(event, first_to_return)) continue;
    moving.push_back(event);
    if (spans_[event].last < spans_[first_to_return].last)
      first_to_return = event;
  }
  if (moving.back() == pair.earlier) {
    for (uint32_t event = pair.earlier; event != pair.later;
         event = links_[event].after) {
      if (links_[event].edge == kRealTime) continue;
      const Guesses& causes = edges_[links_[event].edge].causes;
      conflict.insert(conflict.end(), causes.begin(), causes.end());
    }
    return false;
  }
  before_moving_(from);
  std::copy(moving.begin(), moving.end(),
            std::remove_if(
                order_.begin() + from, order_.begin() + to + 1,
                [&](uint32_t event) { return links_[event].stamp == stamp_; }));
  for (uint32_t at = from; at <= to; ++at) positions_[order_[at]] = at;
  return true;
}

// Whether `event` must follow one that is moving, and if so notes which.
bool Precedences::Follows(uint32_t event, uint32_t first_to_return) {
  if (spans_[first_to_return].Precedes(spans_[event])) {
    links_[event] = {stamp_, first_to_return, kRealTime};
    return true;
  }
  for (const uint32_t edge : incoming_[event]) {
    const uint32_t earlier = edges_[edge].pair.earlier;
    if (links_[earlier].stamp != stamp_) continue;
    links_[event] = {stamp_, earlier, edge};
    return true;
  }
  return false;
}

// With all that follows from it.
void Precedences::Drop(uint32_t guess) {
  for (const uint32_t effect : std::exchange(edges_[guess].effects, {})) {
    auto& edges = incoming_[edges_[effect].pair.later];
    edges.erase(std::remove(edges.begin(), edges.end(), effect), edges.end());
  }
}

// The guesses cannot all hold, so the others imply the opposite of the latest.
bool Precedences::Retract(Guesses conflict) {
  while (!conflict.empty()) {
    work_ += conflict.size();
    std::sort(conflict.begin(), conflict.end());
    conflict.erase(std::unique(conflict.begin(), conflict.end()),
                   conflict.end());
    const Pair latest = edges_[conflict.back()].pair;
    Drop(conflict.back());
    conflict.pop_back();
    const Pair opposite{latest.later, latest.earlier};
    if (!Reorder(opposite, conflict)) continue;
    AddEdge(opposite, conflict);
    return true;
  }
  return false;
}

}  // namespace linstress

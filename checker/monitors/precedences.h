// A sequence of events that keeps real-time order, and is changed by demands of
// the form "at least one of these pairs must be the other way round".
//
// It guesses a pair, and takes a guess back only when that guess is among the
// causes of a dead end: dynamic backtracking (Ginsberg, 1993). A wrong choice
// between two puts may show hundreds of operations later, and a search that
// went back in time would first try every other choice made since.

#ifndef LINSTRESS_CHECKER_MONITORS_PRECEDENCES_H_
#define LINSTRESS_CHECKER_MONITORS_PRECEDENCES_H_

#include <cstdint>
#include <functional>
#include <random>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "checker/monitors/moments.h"

namespace linstress {

class Precedences {
 public:
  struct Pair {
    uint32_t earlier;
    uint32_t later;
  };

  // `order` has each event once, and fits `spans`. `before_moving` is told the
  // first position that is about to change.
  Precedences(std::vector<Span> spans, std::vector<uint32_t> order,
              std::function<void(uint32_t position)> before_moving);

  // Holds for good. The order must have it so already.
  void Fix(Pair pair) { AddEdge(pair, {}); }

  // Every legal order has one of `options`, and this one has none. Changes the
  // order, or returns false if the demands so far leave no legal one.
  bool Demand(std::vector<Pair>& options);

  // Drops every guess, and keeps the order. The next few demands are met by
  // any option, and not the nearest.
  void Restart();

  const std::vector<uint32_t>& order() const { return order_; }
  uint32_t position(uint32_t event) const { return positions_[event]; }
  const std::vector<Span>& spans() const { return spans_; }
  Span span(uint32_t event) const { return spans_[event]; }
  // In steps of about equal cost.
  uint64_t work() const { return work_; }

 private:
  // Edges that were guessed.
  using Guesses = absl::InlinedVector<uint32_t, 2>;

  struct Edge {
    Pair pair;
    // What it follows from. A guess follows from itself.
    Guesses causes;
    // The edges that have this one among their causes.
    std::vector<uint32_t> effects = {};
  };
  // Why an event has to move along with the one that is being moved.
  struct Link {
    uint64_t stamp = 0;
    uint32_t after = 0;
    uint32_t edge = 0;
  };

  static constexpr uint32_t kRealTime = UINT32_MAX;

  void AddEdge(Pair pair, const Guesses& causes);
  bool Reorder(Pair pair, Guesses& conflict);
  bool Follows(uint32_t event, uint32_t first_to_return);
  void Drop(uint32_t guess);
  bool Retract(Guesses conflict);

  const std::vector<Span> spans_;
  std::vector<uint32_t> order_;
  std::vector<uint32_t> positions_;
  const std::function<void(uint32_t)> before_moving_;

  std::vector<Edge> edges_;
  // For each event, the edges into it that still hold.
  std::vector<absl::InlinedVector<uint32_t, 4>> incoming_;
  std::vector<Link> links_;
  uint64_t stamp_ = 0;
  uint64_t work_ = 0;
  // No guess before this edge still holds.
  uint32_t first_guess_ = 0;
  int wild_ = 0;
  std::minstd_rand random_;
};

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_PRECEDENCES_H_

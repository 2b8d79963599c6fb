// Wing and Gong's search for a linearization of one partition, with Lowe's
// memoization. It is depth first and iterative, and places an operation only
// when a deadline calls for one. docs/checker.md says why each of its
// shortcuts keeps the verdict.

#ifndef LINSTRESS_CHECKER_SEARCH_WGL_H_
#define LINSTRESS_CHECKER_SEARCH_WGL_H_

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "checker/search/budget.h"
#include "linstress/check.h"
#include "linstress/model.h"

namespace linstress {

struct SearchOptions {
  // Reaching it gives Stop::kSteps.
  uint64_t max_steps = UINT64_MAX;
  // If set, receives the order of a pass.
  std::vector<uint32_t>* order = nullptr;
  // If set, is told of each state that some path has after `passed` deadlines:
  // as it passes the last of them (`arriving`), and after each later step.
  std::function<void(uint32_t passed, State state, bool arriving)> watch = {};
};

struct SearchResult {
  bool violation() const {
    return stop == Stop::kNone && !decision.linearizable;
  }

  // Meaningful if `stop` is kNone.
  Decision decision;
  Stop stop = Stop::kNone;
};

// Whether the intervals are linearizable from any one of `starts`.
SearchResult Search(std::span<const Interval> intervals, StateMachine& machine,
                    std::span<const State> starts, Budget& budget,
                    const SearchOptions& options = {});

// The same, by the machine's own procedure if `engine` allows and it has one,
// and otherwise with the machine looking ahead.
SearchResult Decide(Engine engine, std::span<const Interval> intervals,
                    StateMachine& machine, std::span<const State> starts,
                    Budget& budget, const SearchOptions& options = {});

// The interval at which a violation is blocked. Out of budget, it is a later
// one.
size_t Locate(const Decision& decision, Engine engine,
              std::span<const Interval> intervals, StateMachine& machine,
              std::span<const State> starts, Budget& budget);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_SEARCH_WGL_H_

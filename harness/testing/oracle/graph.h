// The happens-before graph of one execution, by the rules of C++20. It has a
// node for every action, tests every pair of nodes for an edge, and keeps the
// whole transitive closure. It has no clocks, and forgets nothing.
//
// It departs from the standard in one way, as docs/races.md does: `consume`
// counts as `acquire`.

#ifndef LINSTRESS_HARNESS_TESTING_ORACLE_GRAPH_H_
#define LINSTRESS_HARNESS_TESTING_ORACLE_GRAPH_H_

#include <bitset>
#include <string>
#include <vector>

#include "harness/testing/oracle/program.h"

namespace linstress::oracle {

inline constexpr int kInitialValue = -1;

// A statement as it turned out. A failed compare-and-exchange is a kLoad, a
// successful try is a lock, and a wait is a kUnlock and then a kLock.
struct Action {
  bool reads_atomically() const {
    return statement.is_atomic() && statement.op != Op::kStore;
  }
  bool writes() const {
    return statement.is_access() && statement.op != Op::kRead &&
           statement.op != Op::kLoad;
  }

  int thread;
  Statement statement;
  // If it reads atomically, this is the action whose value it read.
  int source = kInitialValue;
  uint64_t written = 0;
};

class Graph {
 public:
  // Actions are added in the order in which they ran, so every edge leads to a
  // later one.
  void Add(const Action& action);
  // Returns the actions that `action` would race with, if it came next.
  std::vector<int> RacesOf(const Action& action) const;

  const std::vector<Action>& actions() const { return actions_; }
  std::string ToString() const;

 private:
  using Set = std::bitset<512>;

  Set HappenBefore(const Action& action) const;
  bool SynchronizesWith(int first, const Action& second) const;
  bool ReleasesTo(int release, const Action& read) const;

  std::vector<Action> actions_;
  // For each action, these are the ones that happen before it.
  std::vector<Set> before_;
};

}  // namespace linstress::oracle

#endif  // LINSTRESS_HARNESS_TESTING_ORACLE_GRAPH_H_

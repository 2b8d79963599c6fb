// Finds the loops that wait for another thread, which would give a program
// graphs without end.
//
// A thread that has been round a loop twice, with the same values at each step,
// is probed: it runs alone from there, with nothing in the graph but its own
// past. If it never leaves the loop, it is stopped. A later write may revisit a
// read of either round, so the graphs have at most one such round in vain.
//
// Invariant: whether a thread is stopped depends only on that thread's past.
// What is remembered of a site only saves probes.

#ifndef LINSTRESS_HARNESS_VERIFY_WAITING_LOOPS_H_
#define LINSTRESS_HARNESS_VERIFY_WAITING_LOOPS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/memory/graph.h"

namespace linstress {

class WaitingLoops {
 public:
  // A probe gives up after this many steps.
  static constexpr uint32_t kLongestProbe = 20'000;

  // A lane's last rounds of a loop were all alike.
  struct Repetition {
    // This has the site of each step of a round, the last first.
    std::vector<uint64_t> sites;
    uint32_t rounds = 0;
    // The last two rounds begin here.
    NodeIndex first = kNoNode;
  };

  enum class Kind : uint8_t { kUnknown, kEnds, kWaits };

  // Returns the rounds that a step at `site` would add one more to, if any.
  static std::optional<Repetition> Find(const ExecutionGraph& graph, int lane,
                                        uint64_t site);

  Kind Classify(const Repetition& repetition) const;
  // A probe from there took this many steps.
  void Learn(const Repetition& repetition, uint32_t steps);

  // Stops the lane.
  static void Stop(ExecutionGraph& graph, int lane,
                   const Repetition& repetition);
  // Returns the last node that the lane would have without its rounds in vain.
  static NodeIndex LastBeforeWaiting(const ExecutionGraph& graph, int lane);
  // Returns whether the lane's last read passed over a store that was there
  // already. No revisit can change that read, so the lane will never go on.
  static bool IsLeftBehind(const ExecutionGraph& graph, int lane);
  // Returns whether no stopped lane would see anything new in another round.
  static bool AllAreStuck(const ExecutionGraph& graph);

 private:
  struct Loop {
    // It has been seen to end within this many rounds.
    uint32_t rounds = 0;
    bool waits = false;
  };

  absl::flat_hash_map<uint64_t, Loop> by_site_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_WAITING_LOOPS_H_

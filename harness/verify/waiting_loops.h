// Finds the loops that wait for another thread, which would give a program
// graphs without end.
//
// If the machine code shows that a round has left no trace, the thread waits
// there. That loses nothing, since some other graph is the same without that
// round. It also covers a loop that tries again after it has lost a race.
//
// Otherwise, a thread that has been round a loop twice, and has had the same
// values from the other threads, is probed: it runs alone from there, and keeps
// getting those values. If it never leaves the loop, it is stopped. A later
// write may revisit a read of either round, so the graphs have at most one such
// round in vain.
//
// Threads may also foil each other's attempts for ever, as in std::lock. Those
// are stopped after a few rounds, with no probe.
//
// Whether a thread is stopped must depend only on its past. A probe's answer is
// taken to hold wherever the same calls come to the same sites and values.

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

  static constexpr uint32_t kMostFoiledRounds = 3;

  // A lane's last rounds of a loop were all alike.
  struct Repetition {
    // This has the site of each step of a round, the last first.
    std::vector<uint64_t> sites;
    uint32_t rounds = 0;
    // The last two rounds begin here.
    NodeIndex first = kNoNode;
    // These are digests of the sites, and of the values that stay the same.
    uint64_t key = 0;
    uint64_t values = 0;
    // Each round leaves a new value in some word, as in a count.
    bool changes = false;
    // In this many rounds, an attempt failed on a new store of another thread.
    uint32_t foiled_rounds = 0;
    // Another thread has since changed a word that the rounds keep the same.
    bool is_disturbed = false;
  };

  enum class Kind : uint8_t { kUnknown, kEnds, kWaits, kFoiled };

  // The lane has come to `hook` in the call that had its last one. If it has
  // been round from there and left no trace, returns the first node of that
  // round.
  NodeIndex FindIdleRound(const ExecutionGraph& graph, int lane, Code hook);

  // Returns the rounds that a step at `site` would add one more to, if any.
  static std::optional<Repetition> Find(const ExecutionGraph& graph, int lane,
                                        uint64_t site);

  // Carries what an execution has learnt of the machine code.
  void Carry(Parcel& parcel);

  // Returns the reads of the last round whose words only other threads write.
  static std::vector<NodeIndex> WatchingReads(const ExecutionGraph& graph,
                                              int lane, size_t length);

  // From now on, an answer holds whatever the values, since they keep changing.
  void DistrustValues() { trusts_values_ = false; }
  Kind Classify(const Repetition& repetition) const;
  // A probe from there took this many steps.
  void Learn(const Repetition& repetition, uint32_t steps);

  // Stops a lane whose rounds in vain begin at `first`, and says whether each
  // of them `changes` some word. Returns false if no revisit could ever let it
  // go on.
  static bool Stop(ExecutionGraph& graph, int lane, NodeIndex first,
                   bool changes = false);
  // Returns the last node that the lane would have without its rounds in vain.
  static NodeIndex LastBeforeWaiting(const ExecutionGraph& graph, int lane);
  // Returns whether no stopped lane would see anything new in another round.
  static bool AllAreStuck(const ExecutionGraph& graph);

 private:
  struct Loop {
    // It has been seen to end within this many rounds.
    uint32_t rounds = 0;
    bool waits = false;
  };

  uint64_t KeyOf(const Repetition& repetition) const {
    return repetition.key + (trusts_values_ ? repetition.values : 0);
  }

  bool trusts_values_ = true;
  absl::flat_hash_map<uint64_t, Loop> by_key_;
  // The key is a digest of the round's hooks.
  absl::flat_hash_map<uint64_t, bool> idle_rounds_;
  std::vector<Code> hooks_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_WAITING_LOOPS_H_

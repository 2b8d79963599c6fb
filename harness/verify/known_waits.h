// Remembers which reads have ended a round of a loop that left no trace. When
// a thread comes to the same read in the same state, it can be blocked there
// with no run.
//
// A thread's state depends only on its past in the graph. With no data race, it
// depends only on the nodes that happen before it, and on the values that they
// read. That is shared by far more graphs, but it holds only while the same
// node has the same value in every execution, which an address may not.

#ifndef LINSTRESS_HARNESS_VERIFY_KNOWN_WAITS_H_
#define LINSTRESS_HARNESS_VERIFY_KNOWN_WAITS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "harness/engine/memory/graph.h"

namespace linstress {

class KnownWaits {
 public:
  struct Wait {
    // The read's lane has its rounds in vain from this index.
    int16_t in_vain_from;
    // The thread made a plain access after the read, which may have seen what
    // the read acquired.
    bool looks_further;
  };

  // Call it when the body changes.
  void Forget();
  // From now on, equal values are not taken for the same thing. Returns false
  // if that was so already.
  bool DistrustValues();

  // Each takes a read that is its lane's last node. The first returns false if
  // the wait was known.
  bool Add(const ExecutionGraph& graph, NodeIndex read, Wait wait);
  std::optional<Wait> Find(const ExecutionGraph& graph, NodeIndex read) const;

  size_t size() const { return waits_.size(); }

 private:
  struct Hook {
    Code code;
    bool looks_further;
  };

  uint64_t KeyOf(const ExecutionGraph& graph, NodeIndex read,
                 bool looks_further) const;

  bool trusts_values_ = true;
  // Some known wait is at each of these.
  std::vector<Hook> hooks_;
  absl::flat_hash_map<uint64_t, Wait> waits_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_VERIFY_KNOWN_WAITS_H_

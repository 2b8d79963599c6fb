// A write whose race is accepted counts as a release for a thread that reads
// it, as when a plain flag publishes data. This keeps that order apart from
// happens-before, so that the detector knows when nothing else orders two
// accesses.

#ifndef LINSTRESS_HARNESS_DETECTORS_ACCEPTED_ORDER_H_
#define LINSTRESS_HARNESS_DETECTORS_ACCEPTED_ORDER_H_

#include <algorithm>
#include <cstdint>
#include <vector>

#include "harness/engine/memory/views.h"

namespace linstress {

class AcceptedOrder {
 public:
  void StartExecution() { edges_.clear(); }

  // The access at `read` has read the write at `write`, by a thread that now
  // knows `writers_clock`. `number` counts the execution's plain accesses.
  void NoteRead(Timestamp write, const VectorClock& writers_clock,
                Timestamp read, const void* address, uint64_t number) {
    const auto same = [&](const Edge& edge) {
      return edge.read.lane == read.lane && edge.write.lane == write.lane &&
             edge.write.count == write.count;
    };
    if (std::any_of(edges_.rbegin(), edges_.rend(), same)) return;
    edges_.push_back({write, read, address, number, writers_clock});
    edges_.back().released.At(write.lane) = write.count;
  }

  // A read whose very next access writes the word back is the update of a
  // statistic, and acquires nothing.
  void NoteWrite(const void* address, uint64_t number) {
    while (!edges_.empty() && edges_.back().address == address &&
           edges_.back().number + 1 == number)
      edges_.pop_back();
  }

  // Returns whether `time` comes before a thread that knows `known`.
  bool Orders(Timestamp time, VectorClock known) const {
    // An edge can only lead to one that was noted before it.
    for (auto edge = edges_.rbegin(); edge != edges_.rend(); ++edge) {
      if (edge->read.count <= known.Get(edge->read.lane))
        known.Join(edge->released);
    }
    return time.count <= known.Get(time.lane);
  }

 private:
  struct Edge {
    Timestamp write;
    Timestamp read;
    const void* address;
    uint64_t number;
    VectorClock released;
  };

  std::vector<Edge> edges_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_DETECTORS_ACCEPTED_ORDER_H_

// What each thread knows of the others, by the memory orders as written. It
// follows C++20's [atomics.order] and [atomics.fences].
//
// A view has two vector clocks. `happens_before` decides races. `coherence`
// says which accesses bound what a load may read: those that happen before it,
// and also those that a seq_cst fence or real time puts before it. Coherence
// hides no race.
//
// A clock has a lane for each thread. A new thread takes over an old one's lane
// only if all that the old one did happens before its start.

#ifndef LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_
#define LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "harness/engine/memory/vector_clock.h"
#include "harness/engine/thread_ids.h"
#include "harness/runtime/memory_order.h"

namespace linstress {

// A moment in one thread's execution.
struct Timestamp {
  uint32_t lane;
  int32_t count;
};

class Views {
 public:
  struct View {
    VectorClock happens_before;
    VectorClock coherence;
    // This many of the execution's seq_cst accesses bound a load too.
    int32_t total_order = 0;
  };
  // When each lane first read or wrote a store, and when a seq_cst access first
  // did. 0 is never.
  struct FirstSeen {
    VectorClock by_lane;
    int32_t in_total_order = 0;
  };

  // Coherence is kept only if the execution is `weak`.
  void StartExecution(bool weak);
  bool weak() const { return weak_; }

  // Call it before a thread is named in any other call. With a `parent`, the
  // thread starts after all that its parent has done.
  void AddThread(int thread, int parent = kNoThread);
  // The thread has been joined, so its lane may go to another.
  void RetireThread(int thread) { retired_.push_back(lane_of_[thread]); }

  Timestamp Now(int thread) const {
    const uint32_t lane = lane_of_[thread];
    return {lane, lanes_[lane].current.happens_before.Get(lane)};
  }
  const VectorClock& HappensBefore(int thread) const {
    return lanes_[lane_of_[thread]].current.happens_before;
  }
  const VectorClock& HappensBeforeOfLane(uint32_t lane) const {
    return lanes_[lane].current.happens_before;
  }
  // Returns all that the threads have done before their last ticks, which is at
  // least all that they have released.
  VectorClock Released() const;
  // What the thread does next gets a later timestamp.
  void Tick(int thread) { TickLane(lane_of_[thread]); }

  // The thread loads a store that carries this view.
  void Load(int thread, const View& released, std::memory_order order) {
    Lane& mine = lanes_[lane_of_[thread]];
    Join(Acquires(order) ? mine.current : mine.acquirable, released);
  }
  // The thread stores. A read-modify-write `continues` a release sequence, and
  // no other store does: [intro.races] 5.
  void Store(int thread, View& released, std::memory_order order,
             bool continues) {
    const uint32_t lane = lane_of_[thread];
    const View& sent =
        Releases(order) ? lanes_[lane].current : lanes_[lane].fenced;
    continues ? Join(released, sent) : Copy(released, sent);
    if (Releases(order)) TickLane(lane);
  }
  void Fence(int thread, std::memory_order order);

  // All that `from` has done happens before all that `to` does next.
  void Order(int from, int to);
  void OrderAll();

  // These four change only coherence. Each return passes its own to every
  // later call, and after CatchUp the thread can miss no store so far.
  void Return(int thread);
  void Call(int thread) {
    JoinCoherence(lanes_[lane_of_[thread]].current, returned_);
  }
  void CatchUp(int thread);
  // From now on, `to` misses no store that the lane has seen.
  void Publish(uint32_t lane, int to);

  // These three are for x86-64, where a store waits in its thread's buffer, and
  // then reaches all other threads at once (Sewell et al., "x86-TSO", 2010).
  // The thread's buffer is empty.
  void Drain(int thread) {
    if (weak_) drained_.At(lane_of_[thread]) = Now(thread).count;
  }
  // Two stores to one object leave their buffers in this order.
  void DrainInOrder(Timestamp first, Timestamp second) {
    if (first.lane != second.lane) overwrites_.push_back({first, second});
  }
  // From now on, the thread misses no store that has left its buffer.
  void SeeDrained(int thread);

  // The thread has read or written a store.
  void See(int thread, std::memory_order order, FirstSeen& seen) {
    const Timestamp now = Now(thread);
    if (int32_t& first = seen.by_lane.At(now.lane); first == 0)
      first = now.count;
    if (order == std::memory_order_seq_cst && seen.in_total_order == 0)
      seen.in_total_order = ++total_order_;
  }
  // Returns whether coherence keeps a load from reading anything before that
  // store: [intro.races] 15 to 18, and [atomics.order] 4.
  bool Hides(const FirstSeen& seen, int thread, std::memory_order order) const;

  void Clear(View& view) const {
    view.happens_before.Clear();
    if (!weak_) return;
    view.coherence.Clear();
    view.total_order = 0;
  }
  void Copy(View& into, const View& from) const {
    into.happens_before.CopyFrom(from.happens_before);
    if (!weak_) return;
    into.coherence.CopyFrom(from.coherence);
    into.total_order = from.total_order;
  }

 private:
  struct Lane {
    View current;
    // An acquire fence would gain this.
    View acquirable;
    // The last release fence had this.
    View fenced;
  };

  static void JoinCoherence(View& into, const View& from) {
    into.coherence.Join(from.coherence);
    into.total_order = std::max(into.total_order, from.total_order);
  }
  void Join(View& into, const View& from) const {
    into.happens_before.Join(from.happens_before);
    if (weak_) JoinCoherence(into, from);
  }
  void TickLane(uint32_t lane) {
    View& view = lanes_[lane].current;
    view.coherence.At(lane) = ++view.happens_before.At(lane);
  }
  uint32_t TakeLane(int parent);

  bool weak_ = false;
  std::vector<Lane> lanes_;
  uint32_t lane_count_ = 0;
  std::vector<uint32_t> retired_;
  // These have the coherence of every seq_cst fence, and of every call that has
  // returned.
  View fenced_;
  View returned_;
  VectorClock drained_;
  // The second store of each pair was in its buffer when last looked at.
  std::vector<std::pair<Timestamp, Timestamp>> overwrites_;
  int32_t total_order_ = 0;
  std::array<uint32_t, kThreadIds> lane_of_{};
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_MEMORY_VIEWS_H_

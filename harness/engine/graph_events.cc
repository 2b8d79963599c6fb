// What an execution does when it keeps an execution graph. Unless a strategy
// has brought its own, each stale read and each early store is a choice in the
// log, and the graph refuses those that RC11 forbids.

#include <algorithm>

#include "harness/engine/execution.h"
#include "harness/engine/steps.h"
#include "harness/platform/library_atomics.h"

namespace linstress {
namespace {

// A graph cannot have an access to two of its locations. To read zero there
// only sends the caller the usual way, which counts down each by itself.
bool SkipsLookAtCounts(Event& event) {
  constexpr uint64_t kMostOwners = 1 << 16;
  if (event.size != sizeof(uint64_t) || !Heap::Owns(event.object)) return false;
  const auto both = static_cast<uint64_t>(ValueIn(event));
  if ((both >> 32) - 1 >= kMostOwners || (both & UINT32_MAX) >= kMostOwners ||
      !LoadsBothSharedCounts(event.code))
    return false;
  event.read = event.value = 0;
  return true;
}

}  // namespace

void Execution::StartGraph(const ExecutionPlan& plan) {
  // The check of seq_cst takes the square of this, for each stale read.
  constexpr int kMostSampledNodes = 400;
  if (plan.graph == nullptr) own_graph_.Clear();
  graph_.Start(plan.graph != nullptr ? *plan.graph : own_graph_,
               plan.graph != nullptr ? *plan.decider : *this,
               {.most_nodes = commuting() ? ExecutionGraph::kMostNodes
                                          : kMostSampledNodes,
                .timed = plan.graph == nullptr,
                .keeps_views = keeps_views_});
}

[[gnu::flatten]] bool Execution::PerformInGraph(Event& event) {
  std::optional<GraphRun::Outcome> outcome = graph_.Perform(event);
  while (outcome && outcome->waits) {
    Step(event);
    outcome = graph_.active() ? graph_.Perform(event) : std::nullopt;
  }
  if (!outcome) return false;
  access_time_ = outcome->time;
  if (outcome->age > 0) {
    scheduler_.log().Add(Choice::Kind::kStore, outcome->age);
    if (explaining_) stale_loads_.push_back(event);
  }
  if (outcome->spurious && event.spurious == 0) {
    event.spurious = 1;
    scheduler_.log().Add(Choice::Kind::kSpurious, 1);
  }
  return true;
}

// Sampling counts on the kernel and on opaque code to order more than a graph
// says, so it goes on without one.
void Execution::SynchronizeInGraph(Event& event) {
  using enum EventKind;
  if (event.kind == kFence) return graph_.Fence(event);
  if (commuting() || (event.kind >= kLock && event.kind <= kUnlock)) {
    PerformInGraph(event);
  } else if (event.kind != kStart && graph_.HasNodes(event)) {
    graph_.Stop();
  }
}

// A loop that is being probed has left the graph, and is alone.
int64_t Execution::ReadCausalTime() {
  const int lane = graph_.LaneOf(thread());
  const int64_t time =
      (graph_.active() ? causal_time_.At(graph_.PastOf(lane)) : clock_.Peek()) +
      causal_time_.LengthOfReading(lane, scheduler_.most_time_watched());
  // An ordered reading passes its time to the next with the clock's ghost word.
  if (graph_.active() && graph_.IsJustAt(lane, &kClockGhost))
    causal_time_.Note(lane, graph_.PastOf(lane), time);
  if (graph_.active()) NoteCausalTime(time);
  return clock_.ReadAs(thread(), time);
}

// The time goes with a node of its own, which no other thread can have seen.
void Execution::NoteCausalTime(int64_t time) {
  const int lane = graph_.LaneOf(thread());
  graph_.Mark(lane);
  causal_time_.Note(lane, graph_.PastOf(lane), time);
}

void Execution::FenceBefore(const Event& event) {
  Event fence = event;
  fence.order = std::memory_order_seq_cst;
  graph_.Fence(fence);
  scheduler_.summary().assumed_fence = true;
}

// C++ promises that a notify wakes each waiter that has missed an earlier
// store. So the library is trusted to have the fence that this takes.
bool Execution::AdaptLibraryLoad(Event& event) {
  if (event.size == sizeof(int) && OutsideWrites::Concerns(event.object) &&
      !Heap::Owns(event.object) && IsInTableOfWaiters(event.object))
    FenceBefore(event);
  return SkipsLookAtCounts(event);
}

void Execution::OrderUsesOf(const void* object, const char* name, Code code) {
  if (!commuting() || !concurrent()) return;
  Event event(EventKind::kSwitchPoint, object, 0, code);
  event.switching = Switching::kAlways;
  event.text = name;
  Perform(event);
}

NodeIndex Execution::AskForStore(NodeIndex access, const Event& event) {
  const GraphNode& node = own_graph_[access];
  NodeIndex store = own_graph_.location(node.location).last_store;
  if (node.request.rule != Request::Rule::kAtomic || !event.is_step)
    return store;
  const uint32_t older = std::min<uint32_t>(
      own_graph_.RankOf(store) - own_graph_.RankOf(own_graph_.Floor(access)),
      kOldestStaleRead);
  for (uint32_t age = AskForAge(event, older); age > 0; --age)
    store = own_graph_[store].earlier_store;
  return store;
}

// Returns false if a write has no place.
bool Execution::PlacePendingWrites(int lane) {
  while (own_graph_.HasPendingWrite(lane)) {
    const NodeIndex write = own_graph_.AppendPendingWrite(lane);
    const GraphNode& node = own_graph_[write];
    if (own_graph_.IsTaken(node.location, node.source)) return false;
    own_graph_.Place(write, node.source);
  }
  return true;
}

void Execution::DecideRead(NodeIndex read, Event& event) {
  const int lane = own_graph_[read].lane;
  const NodeIndex last =
      own_graph_.location(own_graph_[read].location).last_store;
  for (const NodeIndex source : {AskForStore(read, event), last}) {
    own_graph_.Truncate(read + 1);
    own_graph_.SetSource(read, own_graph_[read].first_source = source);
    const GraphNode& node = own_graph_[read];
    if (!node.exclusive) event.spurious = 0;
    if (node.exclusive && node.request.weak && event.is_step &&
        (event.spurious != 0 || scheduler_.TrySpurious(event)))
      own_graph_.AppendSpuriousFailure(read);
    if (PlacePendingWrites(lane) &&
        (source == last || consistency_.Holds(own_graph_, /*timed=*/true)))
      return;
  }
}

void Execution::DecideWrite(NodeIndex write, Event& event) {
  const int location = own_graph_[write].location;
  const NodeIndex last = own_graph_.location(location).last_store;
  if (const NodeIndex after = AskForStore(write, event);
      after != last && !own_graph_.IsTaken(location, after)) {
    own_graph_.Place(write, after);
    if (consistency_.Holds(own_graph_, /*timed=*/true)) return;
    own_graph_.Unplace(write);
  }
  own_graph_.Place(write, last);
}

}  // namespace linstress

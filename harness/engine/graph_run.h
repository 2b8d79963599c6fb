// Keeps a running execution and an execution graph in step. Where the graph
// already has a thread's next nodes, they say what the thread's accesses read
// and where its stores go. Where it has none, they are added, and a Decider
// makes those choices.
//
// Invariant: the nodes that have run include the past of each of them. Memory
// has the value of the last store in modification order that has run.

#ifndef LINSTRESS_HARNESS_ENGINE_GRAPH_RUN_H_
#define LINSTRESS_HARNESS_ENGINE_GRAPH_RUN_H_

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "harness/engine/call_stacks.h"
#include "harness/engine/memory/graph.h"
#include "harness/engine/memory/locations.h"
#include "harness/engine/memory/memory_model.h"
#include "harness/engine/threads/scheduler.h"

namespace linstress {

// Makes the choices that a new node leaves open.
class Decider {
 public:
  // Each is given the graph's last node. It sets a read's source or places a
  // write, and then adds any writes that are pending.
  virtual void DecideRead(NodeIndex read, Event& event) = 0;
  virtual void DecideWrite(NodeIndex write, Event& event) = 0;
  // The running thread begins a wait that may time out at any step. Returns
  // whether it is to go on without being notified.
  virtual bool EndsWaitEarly(const Event& /*wait*/) { return false; }

 protected:
  ~Decider() = default;
};

class GraphRun {
 public:
  struct Options {
    // It stops when the graph has this many nodes.
    int most_nodes;
    // Each return happens before every later call.
    bool timed;
    // Stores carry the views that the race detector needs.
    bool keeps_views;
  };

  // Says why the graph could not follow the execution.
  struct Obstacle {
    // This is a noun phrase, or null if the run did not fit the graph's nodes.
    const char* what;
    std::optional<Event> event;
  };

  // Says what became of an access.
  struct Outcome {
    // This many stores that have run are after its source, or after itself.
    uint32_t age = 0;
    bool spurious = false;
    // The read was blocked as it was added, so the event needs another step.
    bool waits = false;
    // It comes after what the access acquires, and before what it releases.
    Timestamp time = {};
  };

  GraphRun(const Scheduler& scheduler, const CallStacks& stacks,
           engine::MemoryModel& memory)
      : scheduler_(scheduler), stacks_(stacks), memory_(memory) {}

  void Start(ExecutionGraph& graph, Decider& decider, const Options& options);
  // Leaves the rest of the execution to the usual memory model.
  void Stop();
  // The execution is over.
  void End() { active_ = false; }
  void StopAt(const char* what, const Event* event);
  bool active() const { return active_; }
  const std::optional<Obstacle>& obstacle() const { return obstacle_; }

  // The execution calls these while the run is active.

  // The thread is new, or was started again. `parent` may be kNoThread.
  void AddThread(int thread, int parent);
  // All that `from` has done comes before what `to` does next.
  void Order(int from, int to, std::memory_order order);
  void Wake(int waker, int waiter, std::memory_order order);
  void Fence(const Event& event);
  // Gives the lane a node that orders nothing.
  void Mark(int lane);
  // Returns what precedes the lane's next node.
  LaneClock PastOf(int lane) const {
    return last_done_[lane] == kNoNode ? LaneClock()
                                       : (*graph_)[last_done_[lane]].past;
  }
  void Call(int thread);
  void Return(int thread);
  // The thread is about to wait for a notification. If it `may_time_out`, that
  // can happen at any step.
  void BeginWait(const Event& event, bool may_time_out);
  // Returns whether the thread's last step was at the object's ghost word.
  bool IsAt(int thread, const void* object);
  // Returns whether the lane's very last node is of that word.
  bool IsJustAt(int lane, const void* object) {
    return last_done_[lane] != kNoNode &&
           (*graph_)[last_done_[lane]].is_access() &&
           IsAt(ThreadOf(lane), object);
  }
  bool HasGhost(const void* object);
  // Runs the nodes of an event whose step has come, and makes its access.
  // Returns nothing if the event has none, or if the run has had to stop.
  std::optional<Outcome> Perform(Event& event);

  // These are for a strategy that directs the run.

  bool HasNodes(const Event& event) const;
  uint64_t SiteOf(const Event& event) const;
  // Returns whether the event's thread is in the call that had its last hook.
  bool IsInSameCall(const Event& event) const {
    return call_at_hook_[LaneOf(event.thread)] == CallOf(event);
  }
  // Returns whether the event asks for the same access as a node that has run.
  bool Repeats(const Event& event, NodeIndex id);
  // Returns a load of the word of a node that has run, unless that is a ghost.
  std::optional<Event> LoadOf(NodeIndex id);
  int lanes() const { return lanes_; }
  int LaneOf(int thread) const { return lane_of_[thread]; }
  int ThreadOf(int lane) const { return thread_of_[lane]; }
  // The lane's wait is to end without a notification.
  bool IsLeaving(int lane) const { return leaving_[lane]; }
  // Some store or first value is not what it was when the graph last ran.
  bool values_moved() const { return values_moved_; }
  const LaneClock& done() const { return done_; }
  // Returns the lane's first node that has not run, or kNoNode.
  NodeIndex NextOf(int lane) const {
    return last_done_[lane] == kNoNode ? graph_->first(lane)
                                       : (*graph_)[last_done_[lane]].next;
  }
  bool IsReady(NodeIndex id) const {
    return done_.WithOneMore((*graph_)[id].lane).Includes((*graph_)[id].past);
  }
  // Adds the next access of a thread that has stopped at the event. The whole
  // graph must have run, but for reads that are blocked.
  void Extend(Event& event);
  // Runs a node that leads up to the event's step.
  void RunLeading(NodeIndex id, const Event& event);
  // The event's thread is blocked at this read.
  void NoteBlocked(NodeIndex read, const Event& event);
  // Runs the lane's next node if it has one, which must be of this kind.
  // Otherwise it runs the one that `append` adds. Returns it, or kNoNode.
  NodeIndex Pass(int lane, GraphNode::Kind kind,
                 absl::FunctionRef<NodeIndex()> append);
  // These are the calls that have run, in that order.
  const std::vector<NodeIndex>& calls() const { return calls_; }

 private:
  struct Access {
    Locations::Object object;
    Request request;
  };

  // These two are in graph_requests.cc. The gate is null if there is none.
  Access AccessOf(const Event& event) const;
  static const void* GateOf(const Event& event);
  __uint128_t ValueOf(Locations::Object object) const;

  uint64_t CallOf(const Event& event) const {
    return uint64_t{stacks_.entries(event.thread)} << 32 | event.stack;
  }
  void NoteHook(NodeIndex id, const Event& event);
  int Locate(Locations::Object object, const Event& event);
  bool Bind(const GraphNode& node, Locations::Object object);
  void Finish(NodeIndex id);
  void RunWrite(NodeIndex write);
  bool RunAtomic(NodeIndex id, Event& event, Outcome& outcome);
  uint32_t AgeOf(int location, NodeIndex store, Event& event) const;

  const Scheduler& scheduler_;
  const CallStacks& stacks_;
  engine::MemoryModel& memory_;
  ExecutionGraph* graph_ = nullptr;
  Decider* decider_ = nullptr;
  Options options_{};
  bool active_ = false;
  bool values_moved_ = false;
  std::optional<Obstacle> obstacle_;

  int lanes_ = 0;
  std::array<int8_t, kThreadIds> lane_of_{};
  std::array<int16_t, kLanes> thread_of_{};
  LaneClock done_;
  std::array<NodeIndex, kLanes> last_done_{};
  std::array<bool, kLanes> leaving_{};
  std::array<uint64_t, kLanes> call_at_hook_{};
  // These are what happens before some return, and its past.
  LaneClock returned_;
  LaneClock returned_past_;
  std::vector<NodeIndex> calls_;
  Locations locations_;
  // These two are indexed by a write's number.
  std::vector<Views::View> released_;
  std::vector<uint32_t> steps_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_ENGINE_GRAPH_RUN_H_

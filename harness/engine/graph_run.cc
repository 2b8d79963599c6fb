#include "harness/engine/graph_run.h"

#include <algorithm>

#include "harness/runtime/atomic_effect.h"

namespace linstress {
namespace {

constexpr int8_t kNoLane = -1;

}  // namespace

void GraphRun::Start(ExecutionGraph& graph, Decider& decider,
                     const Options& options) {
  graph_ = &graph;
  decider_ = &decider;
  options_ = options;
  active_ = true;
  values_moved_ = false;
  obstacle_.reset();
  lanes_ = 0;
  lane_of_.fill(kNoLane);
  done_ = returned_ = returned_past_ = {};
  last_done_.fill(kNoNode);
  leaving_.fill(false);
  calls_.clear();
  locations_.Clear();
}

void GraphRun::Stop() {
  if (!std::exchange(active_, false) || !options_.keeps_views) return;
  for (const Locations::Binding& binding : locations_.bindings()) {
    if (binding.object.has_value() && binding.last_store != kNoNode)
      memory_.Adopt(binding.object.address, binding.object.size,
                    released_[binding.last_store]);
  }
}

[[gnu::noinline]] void GraphRun::StopAt(const char* what, const Event* event) {
  if (!active_) return;
  obstacle_ = {what, std::nullopt};
  if (event != nullptr) obstacle_->event = *event;
  Stop();
}

uint64_t GraphRun::SiteOf(const Event& event) const {
  constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;
  // An instrumented loop may have been unrolled, but a named site is one.
  const uint64_t where =
      event.named() ? reinterpret_cast<uintptr_t>(event.site.name) * kOdd +
                          event.site.line
                    : reinterpret_cast<uintptr_t>(event.code);
  return (where * kOdd + stacks_.DigestOf(event.stack)) * kOdd +
         static_cast<uint64_t>(event.kind);
}

void GraphRun::Finish(NodeIndex id) {
  const GraphNode& node = (*graph_)[id];
  done_ = done_.WithOneMore(node.lane);
  last_done_[node.lane] = id;
}

NodeIndex GraphRun::Pass(int lane, GraphNode::Kind kind,
                         absl::FunctionRef<NodeIndex()> append) {
  NodeIndex id = NextOf(lane);
  if (id == kNoNode && graph_->size() >= options_.most_nodes) {
    StopAt("so long an execution", nullptr);
    return kNoNode;
  }
  if (id == kNoNode) id = append();
  if ((*graph_)[id].kind != kind ||
      (*graph_)[id].role != GraphNode::Role::kPassing || !IsReady(id)) {
    StopAt(nullptr, nullptr);
    return kNoNode;
  }
  Finish(id);
  return id;
}

void GraphRun::AddThread(int thread, int parent) {
  if (lane_of_[thread] == kNoLane || thread >= kFirstSpawned) {
    static_assert(kLanes == 16);
    if (lanes_ == kLanes) return StopAt("a 17th thread", nullptr);
    thread_of_[lanes_] = static_cast<int16_t>(thread);
    lane_of_[thread] = static_cast<int8_t>(lanes_++);
  }
  if (parent != kNoThread) Order(parent, thread, std::memory_order_acquire);
}

void GraphRun::Order(int from, int to, std::memory_order order) {
  // A thread that ended in an earlier execution has no lane in this one.
  if (lane_of_[from] == kNoLane) return;
  const NodeIndex source = last_done_[LaneOf(from)];
  if (source == kNoNode) return;
  Pass(LaneOf(to), GraphNode::Kind::kOrder,
       [&] { return graph_->AppendOrder(LaneOf(to), source, order); });
}

// The step of a waiter that is leaving follows the ghost word instead.
void GraphRun::Wake(int waker, int waiter, std::memory_order order) {
  if (leaving_[LaneOf(waiter)]) return;
  Order(
      waker, waiter,
      Releases(order) ? std::memory_order_acquire : std::memory_order_relaxed);
}

void GraphRun::Fence(const Event& event) {
  const int lane = LaneOf(event.thread);
  Pass(lane, GraphNode::Kind::kFence, [&] {
    const NodeIndex fence = graph_->AppendFence(lane, event.order);
    NoteHook(fence, event);
    return fence;
  });
  call_at_hook_[lane] = CallOf(event);
}

void GraphRun::Mark(int lane) {
  Pass(lane, GraphNode::Kind::kOrder,
       [&] { return graph_->Append(lane, GraphNode::Kind::kOrder); });
}

void GraphRun::NoteHook(NodeIndex id, const Event& event) {
  if (event.kind > EventKind::kFence || event.named() || event.native) return;
  (*graph_)[id].hook = event.code;
  (*graph_)[id].in_same_call = IsInSameCall(event);
}

bool GraphRun::Repeats(const Event& event, NodeIndex id) {
  const GraphNode& node = (*graph_)[id];
  const Access access = AccessOf(event);
  return locations_[node.location].object == access.object &&
         node.request == access.request;
}

std::optional<Event> GraphRun::LoadOf(NodeIndex id) {
  const Locations::Object object = locations_[(*graph_)[id].location].object;
  if (!object.has_value()) return std::nullopt;
  return Event(EventKind::kLoad, object.address, object.size, nullptr);
}

void GraphRun::Call(int thread) {
  const int lane = LaneOf(thread);
  calls_.push_back(Pass(lane, GraphNode::Kind::kCall, [&] {
    const NodeIndex call = graph_->Append(lane, GraphNode::Kind::kCall);
    (*graph_)[call].before.Join(returned_);
    (*graph_)[call].past.Join(returned_past_);
    return call;
  }));
}

void GraphRun::Return(int thread) {
  const int lane = LaneOf(thread);
  const NodeIndex id = Pass(lane, GraphNode::Kind::kReturn, [&] {
    return graph_->Append(lane, GraphNode::Kind::kReturn);
  });
  if (id == kNoNode || !options_.timed) return;
  returned_.Join((*graph_)[id].before);
  returned_past_.Join((*graph_)[id].past);
}

bool GraphRun::IsAt(int thread, const void* object) {
  NodeIndex at = last_done_[LaneOf(thread)];
  while (at != kNoNode && !(*graph_)[at].is_access())
    at = (*graph_)[at].previous;
  return at != kNoNode &&
         locations_[(*graph_)[at].location].object == Locations::Object{object};
}

bool GraphRun::HasGhost(const void* object) {
  bool found = false;
  locations_.ForEachOverlapping({object},
                                [&](int /*location*/) { found = true; });
  return found;
}

void GraphRun::BeginWait(const Event& event, bool may_time_out) {
  if (event.awaits_files) return StopAt("a wait for a file", &event);
  if (!IsAt(event.thread, event.object))
    return StopAt("this kind of wait", &event);
  leaving_[LaneOf(event.thread)] =
      may_time_out && decider_->EndsWaitEarly(event);
}

// Returns -1 if the run has had to stop.
int GraphRun::Locate(Locations::Object object, const Event& event) {
  const __uint128_t value = ValueOf(object);
  const NodeIndex last = graph_->last(LaneOf(event.thread));
  int found = -1;
  const char* obstacle = nullptr;
  locations_.ForEachOverlapping(object, [&](int other) {
    const bool same = locations_[other].object == object;
    const __uint128_t expected =
        graph_->ValueOf(other, graph_->location(other).last_store);
    if (same &&
        value == (object.size != 0 ? expected : expected % Request::kGate)) {
      found = other;
      return;
    }
    // A new location would not pass on what that store has released.
    const bool reads_store =
        !same && event.kind != EventKind::kStore &&
        graph_->location(other).last_store != kNoNode &&
        (locations_[other].object.is_native || object.is_native ||
         ValueOf(locations_[other].object) == expected);
    for (NodeIndex at = graph_->location(other).last_access; at != kNoNode;
         at = (*graph_)[at].earlier_access) {
      if (reads_store || last == kNoNode ||
          !(*graph_)[at].is_in((*graph_)[last].before)) {
        obstacle = same ? "an atomic that something unseen also writes"
                   : object.is_native || locations_[other].object.is_native
                       ? "a word that both machine code and a std::atomic use"
                       : "atomic accesses of different sizes to one word";
      }
    }
  });
  if (obstacle != nullptr) {
    StopAt(obstacle, &event);
    return -1;
  }
  if (found >= 0) return found;
  found = graph_->AddLocation(value);
  locations_.Bind(found, object);
  return found;
}

[[gnu::noinline]] void GraphRun::Extend(Event& event) {
  if (graph_->size() >= options_.most_nodes)
    return StopAt("so long an execution", &event);
  if (event.kind <= EventKind::kTryLock && event.kind >= EventKind::kLock &&
      event.mode == LockMode::kIgnored)
    return StopAt("a lock that is left out", &event);
  const int lane = LaneOf(event.thread);
  const NodeIndex last = graph_->last(lane);
  const void* const gate = GateOf(event);
  const bool leads =
      gate != nullptr &&
      (last == kNoNode || (*graph_)[last].role != GraphNode::Role::kLeading ||
       !(*graph_)[last].is_access());
  // The kernel's look at a word comes after each earlier wake-up call.
  const Access access =
      !leads ? AccessOf(event)
             : Access{{gate},
                      {.operand = Request::kGate,
                       .expected = Request::kGate,
                       .rule = Request::Rule::kAwait,
                       .order = event.kind == EventKind::kKernelRead
                                    ? std::memory_order_acquire
                                    : std::memory_order_relaxed}};
  const int location = Locate(access.object, event);
  if (location < 0) return;
  const bool writes = event.kind == EventKind::kStore;
  const NodeIndex id = writes
                           ? graph_->AppendWrite(lane, location, access.request)
                           : graph_->AppendRead(lane, location, access.request);
  GraphNode& node = (*graph_)[id];
  node.site = SiteOf(event);
  node.role = leads ? GraphNode::Role::kLeading : GraphNode::Role::kStep;
  NoteHook(id, event);
  node.gated = gate != nullptr && !leads;
  writes ? decider_->DecideWrite(id, event) : decider_->DecideRead(id, event);
}

// A location's first value may have changed since the last run, as an address
// does.
bool GraphRun::Bind(const GraphNode& node, Locations::Object object) {
  const Locations::Binding& binding = locations_[node.location];
  if (binding.object.address != nullptr) return binding.object == object;
  locations_.Bind(node.location, object);
  __uint128_t& initial = graph_->location(node.location).initial;
  const __uint128_t before = std::exchange(initial, ValueOf(object));
  values_moved_ |= before != initial;
  return object.size != 0 || before == initial;
}

void GraphRun::RunWrite(NodeIndex write) {
  const GraphNode& node = (*graph_)[write];
  Locations::Binding& binding = locations_[node.location];
  Finish(write);
  if (node.rank <= graph_->RankOf(binding.last_store)) return;
  binding.last_store = write;
  if (!binding.object.has_value()) return;
  PutValue(
      {EventKind::kStore, binding.object.address, binding.object.size, nullptr},
      node.value);
}

[[gnu::noinline]] void GraphRun::RunLeading(NodeIndex id, const Event& event) {
  const GraphNode& node = (*graph_)[id];
  if (node.kind == GraphNode::Kind::kWrite) return RunWrite(id);
  if (node.site != SiteOf(event) ||
      (node.is_access() && !Bind(node, {GateOf(event)})))
    return StopAt(nullptr, &event);
  // An order that leads up to a wait is the passing of idle time.
  if (!node.is_access()) leaving_[node.lane] = event.object != nullptr;
  Finish(id);
}

void GraphRun::NoteBlocked(NodeIndex read, const Event& event) {
  const GraphNode& node = (*graph_)[read];
  if (node.site != SiteOf(event) ||
      !Bind(node, node.role == GraphNode::Role::kLeading
                      ? Locations::Object{GateOf(event)}
                      : AccessOf(event).object))
    StopAt(nullptr, &event);
}

uint32_t GraphRun::AgeOf(int location, NodeIndex store, Event& event) const {
  uint32_t age = 0;
  for (NodeIndex at = graph_->StoreAfter(location, store); at != kNoNode;
       at = (*graph_)[at].later_store) {
    if (!(*graph_)[at].is_in(done_)) continue;
    if (age++ == 0) event.missed_step = steps_[at];
  }
  event.stale = age > 0;
  return age;
}

// Returns false if the access does not turn out as the graph has it.
bool GraphRun::RunAtomic(NodeIndex id, Event& event, Outcome& outcome) {
  GraphNode& node = (*graph_)[id];
  Views& views = memory_.views();
  NodeIndex write = id;
  if (node.kind == GraphNode::Kind::kRead) {
    node.value = graph_->ValueOf(node.location, node.source);
    if (event.kind == EventKind::kUpdate) node.request.operand = event.operand;
    if (node.request.operation == internal::AtomicOperation::kCompareExchange) {
      node.request.expected = event.expected;
      if ((node.value == event.expected) != (node.exclusive || node.spurious))
        return false;
      event.failed = !node.exclusive;
    }
    event.read = event.value = node.value;
    outcome.spurious = node.spurious;
    outcome.age = AgeOf(node.location, node.source, event);
    if (options_.keeps_views && node.source != kNoNode)
      views.Load(event.thread, released_[node.source], node.order);
    Finish(id);
    write = node.exclusive ? node.next : kNoNode;
  } else {
    event.read = ValueIn(event);
    outcome.age = AgeOf(node.location, id, event);
  }
  if (options_.keeps_views) outcome.time = views.Now(event.thread);
  if (write == kNoNode) return true;

  GraphNode& store = (*graph_)[write];
  event.value = write == id ? event.operand : ValueAfter(node);
  values_moved_ |= std::exchange(store.value, event.value) != event.value;
  if (write >= std::ssize(steps_)) {
    steps_.resize(2 * write + 1);
    released_.resize(steps_.size());
  }
  steps_[write] = scheduler_.summary().steps;
  if (options_.keeps_views) {
    const bool continues = store.exclusive && store.source != kNoNode;
    if (continues) views.Copy(released_[write], released_[store.source]);
    views.Store(event.thread, released_[write], store.order, continues);
  }
  RunWrite(write);
  return true;
}

std::optional<GraphRun::Outcome> GraphRun::Perform(Event& event) {
  using enum GraphNode::Role;
  if (!HasNodes(event)) return std::nullopt;
  const int lane = LaneOf(event.thread);
  NodeIndex id = kNoNode;
  while (true) {
    if (NextOf(lane) == kNoNode) Extend(event);
    if (!active_) return std::nullopt;
    id = NextOf(lane);
    if ((*graph_)[id].role != kLeading || (*graph_)[id].blocked) break;
    RunLeading(id, event);
    if (!active_) return std::nullopt;
  }
  if ((*graph_)[id].blocked && (*graph_)[id].hook != nullptr)
    return Outcome{.waits = true};
  leaving_[lane] = false;
  call_at_hook_[lane] = CallOf(event);
  Outcome outcome;
  const GraphNode& node = (*graph_)[id];
  const bool is_atomic = node.request.rule == Request::Rule::kAtomic;
  if (node.role != kStep || node.site != SiteOf(event) || node.blocked ||
      !Bind(node, is_atomic ? Locations::Object{event.object, node.request.size}
                            : AccessOf(event).object) ||
      (is_atomic && !RunAtomic(id, event, outcome))) {
    StopAt(nullptr, &event);
    return std::nullopt;
  }
  if (!is_atomic) Finish(id);
  for (id = NextOf(lane); id != kNoNode && (*graph_)[id].role == kFollowing;
       id = NextOf(lane))
    (*graph_)[id].kind == GraphNode::Kind::kWrite ? RunWrite(id) : Finish(id);
  return outcome;
}

}  // namespace linstress

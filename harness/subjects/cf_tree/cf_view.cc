#include "harness/subjects/cf_tree/cf_view.h"

#include <algorithm>
#include <string_view>

#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

using WorkerAt = CfState::Worker::At;
using faults::TestNode;

std::vector<int64_t> KeysOf(const Program& program) {
  std::vector<int64_t> keys;
  for (const Operation& op : program.AllOperations())
    keys.push_back(op.key().bits);
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

}  // namespace

bool CfView::Fits(const Program& program) {
  const std::vector<Operation> all = program.AllOperations();
  const auto inserts =
      std::count_if(all.begin(), all.end(),
                    [](const Operation& op) { return op.kind == kSetInsert; });
  return KeysOf(program).size() <= kMaxDistinctKeys &&
         2 + inserts + program.background_steps <= kMaxNodes;
}

void CfView::SetProgram(const Program& program) { keys_ = KeysOf(program); }

void CfView::OnStart(Instance& instance) {
  lost_ = false;
  state_.keys = 2 * static_cast<int>(keys_.size()) + 1;
  state_.size = 2;
  state_.nodes[kBottom] = {
      .key = -1, .child = {}, .del = false, .rem = false, .holder = kNoThread};
  state_.nodes[kRoot].key = INT8_MAX;
  addresses_[kRoot] = &static_cast<const CfInstance&>(instance).root();
  state_.workers = {};
  state_.active = 0;
  state_.sys = {};
  state_.sys.prt = state_.sys.n = kRoot;
  ReadHeap();
  before_ = state_;
  Emit(kMainThread, /*shared=*/true);
}

void CfView::OnCall(int thread, const Operation& op) {
  CfState::Worker& worker = state_.workers[thread] = {};
  worker.at = WorkerAt::kDescending;
  worker.operation = static_cast<SetOperation>(op.kind);
  worker.k = Rank(op.key().bits);
  worker.nd = worker.nxt = kRoot;
  state_.active |= Bit(thread);
  Remember(thread);
}

void CfView::OnEvent(const Event& event) {
  const int thread = event.thread;
  if (event.kind == EventKind::kLock || event.kind == EventKind::kUnlock) {
    state_.nodes[Find(event.object)].holder = static_cast<int8_t>(
        event.kind == EventKind::kLock ? thread : kNoThread);
  }
  const NodeId pointer =
      event.kind == EventKind::kLoad && event.size == sizeof(void*)
          ? Find(ValueOf(event).pointer)
          : kBottom;
  if (thread == kBackgroundThread) {
    OnSysAccess(event, pointer);
  } else {
    OnWorkerAccess(thread, event, pointer);
  }
}

void CfView::OnReturn(int thread, const Operation& op) {
  CfState::Worker& worker = state_.workers[thread];
  worker.at = WorkerAt::kReturning;
  worker.result = op.result().bits != 0;
  points_[thread].seen[Has(state_.set, worker.k) ? 1 : 0] = execution_.steps();
  Emit(thread, /*shared=*/false);
  worker.at = WorkerAt::kIdle;
  state_.active &= ~Bit(thread);
}

void CfView::OnWorkerAccess(int thread, const Event& event, NodeId value) {
  CfState::Worker& worker = state_.workers[thread];
  const std::string_view site = event.site.name;
  if (event.kind == EventKind::kStore) return ApplyStore(thread);
  if (site[1] == '1' || site.ends_with("backtrack") ||
      (site == "i3.slot" && value != kBottom)) {
    worker.at = WorkerAt::kDescending;
    // A variant that starts over reads nothing.
    worker.nd = event.object == nullptr ? kRoot : Find(event.object);
    worker.nxt = event.object == nullptr ? kRoot : value;
  } else if (site == "c2" || event.kind == EventKind::kLock) {
    worker.at = site[1] == '2' ? WorkerAt::kFound : WorkerAt::kAttaching;
    worker.nd = Find(event.object);
  } else if (event.kind == EventKind::kUnlock &&
             worker.at != WorkerAt::kDescending) {
    worker.at = WorkerAt::kUnlocked;
  }
  Emit(thread, /*shared=*/false);
}

void CfView::OnSysAccess(const Event& event, NodeId value) {
  CfState::Sys& sys = state_.sys;
  if (event.kind == EventKind::kStore) {
    if (sys.step == 0) {
      // The paper's m0, which establishes the prerequisites.
      before_ = state_;
      sys = prepared_;
      sys.step = 6;
      Emit(kBackgroundThread, /*shared=*/true);
    }
    return ApplyStore(kBackgroundThread);
  }
  const std::string_view site =
      event.kind == EventKind::kLoad ? event.site.name : std::string_view();
  if (event.kind == EventKind::kUnlock && sys.step != 0) {
    // A variant with a step missing.
    before_ = state_;
    sys.step = 0;
    Emit(kBackgroundThread, /*shared=*/true);
  } else if (site == "sys.read-n") {
    prepared_ = {};
    prepared_.kind = faults::MoveKind::kRemove;
    prepared_.lft = SideOf(event.object);
    prepared_.prt = Find(event.object);
    prepared_.n = value;
  } else if (site == "sys.read-r") {
    prepared_.kind = SideOf(event.object) == faults::kRight
                         ? faults::MoveKind::kRotateLeft
                         : faults::MoveKind::kRotateRight;
    prepared_.r = value;
  } else if (site == "sys.read-rl") {
    prepared_.rl = value;
  } else if (site == "sys.read-l0") {
    prepared_.l0 = value;
  } else if (site == "sys.read-left" ||
             (site == "sys.read-right" && prepared_.child == kBottom)) {
    prepared_.child = value;
  }
}

void CfView::ApplyStore(int thread) {
  before_ = state_;
  ReadHeap();
  const size_t step = execution_.steps();
  if (CfState::Sys& sys = state_.sys; thread == kBackgroundThread) {
    if (sys.step == 6 && sys.rotating())
      sys.clone = state_.Child(sys.r, sys.down());
    sys.step = sys.step == 9 ? 0 : sys.step + 1;
  } else if (before_.set != state_.set) {
    CfState::Worker& worker = state_.workers[thread];
    ++worker.changes;
    worker.added |= state_.set & ~before_.set;
    worker.removed |= before_.set & ~state_.set;
    points_[thread].changed = step;
  }
  All(state_.active, [&](int worker) {
    points_[worker].seen[Has(before_.set, state_.workers[worker].k) ? 1 : 0] =
        step - 1;
    Remember(worker);
    return true;
  });
  Emit(thread, /*shared=*/true);
}

// Adds the present state to what a worker's operation has lived through.
void CfView::Remember(int thread) {
  CfState::Worker& worker = state_.workers[thread];
  worker.saw[Has(state_.set, worker.k) ? 1 : 0] = true;
  All(state_.search_path[worker.k], [&](NodeId x) {
    worker.scanned[state_.Del(x) ? 1 : 0] |= Bit(x);
    return true;
  });
}

void CfView::Emit(int thread, bool shared) {
  if (on_step_ && !lost_) on_step_({before_, state_, thread, shared});
}

// Freed nodes can be read too: the heap keeps their memory.
void CfView::ReadHeap() {
  for (int id = kRoot; id < state_.size; ++id) {
    const TestNode& node = *addresses_[id];
    state_.nodes[id] = {.key = id == kRoot ? state_.nodes[kRoot].key
                                           : Rank(faults::KeyOf(node)),
                        .child = {Discover(node.child[0].peek()),
                                  Discover(node.child[1].peek())},
                        .del = node.del.peek(),
                        .rem = node.rem.peek(),
                        .holder = static_cast<int8_t>(node.mutex.holder())};
  }
  state_.Derive();
}

NodeId CfView::Discover(const TestNode* node) {
  const NodeId known = Find(node);
  if (node == nullptr || known != kBottom) return known;
  // The balancer may make more clones than Fits allows for.
  lost_ |= state_.size == kMaxNodes;
  if (lost_) return kBottom;
  addresses_[state_.size] = node;
  return state_.size++;
}

// The node that `address` is in, or bottom.
NodeId CfView::Find(const void* address) const {
  for (int id = kRoot; address != nullptr && id < state_.size; ++id) {
    if (reinterpret_cast<uintptr_t>(address) -
            reinterpret_cast<uintptr_t>(addresses_[id]) <
        sizeof(TestNode)) {
      return id;
    }
  }
  return kBottom;
}

faults::Side CfView::SideOf(const void* child_link) const {
  const NodeId id = Find(child_link);
  return id != kBottom && child_link == addresses_[id]->child.data()
             ? faults::kLeft
             : faults::kRight;
}

int8_t CfView::Rank(int64_t key) const {
  return static_cast<int8_t>(
      2 * (std::lower_bound(keys_.begin(), keys_.end(), key) - keys_.begin()) +
      1);
}

std::optional<size_t> CfView::LinearizationPoint(int thread) const {
  const CfState::Worker& worker = state_.workers[thread];
  const bool present = worker.operation == kSetContains
                           ? worker.result
                           : worker.operation == kSetInsert;
  if (worker.result && worker.operation != kSetContains) {
    return worker.changes > 0 ? std::optional(points_[thread].changed)
                              : std::nullopt;
  }
  const size_t side = present ? 1 : 0;
  return worker.saw[side] ? std::optional(points_[thread].seen[side])
                          : std::nullopt;
}

std::string CfView::NodeName(NodeId id) const {
  if (id <= kRoot) return id == kRoot ? "root" : "empty";
  std::string name = std::to_string(keys_[state_.Key(id) / 2]);
  for (int older = kRoot; older < id; ++older) {
    if (state_.Key(older) == state_.Key(id)) name += "'";
  }
  return name;
}

std::string CfView::FieldName(const void* address) const {
  const NodeId id = Find(address);
  if (id == kBottom) return "?";
  const TestNode& node = *addresses_[id];
  return NodeName(id) + (address == &node.mutex         ? ""
                         : address == &node.del         ? ".del"
                         : address == &node.rem         ? ".rem"
                         : address == node.child.data() ? ".left"
                                                        : ".right");
}

std::string CfView::TreeText(NodeId id) const {
  if (id == kBottom) return ".";
  return absl::StrCat("(", TreeText(state_.Left(id)), " ", NodeName(id),
                      state_.Del(id) ? "d " : " ", TreeText(state_.Right(id)),
                      ")");
}

}  // namespace linstress

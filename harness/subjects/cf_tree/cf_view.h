// Follows an execution of a CF tree and turns it into the paper's steps. The
// heap is read from the live nodes. The processes' variables are inferred from
// their accesses, so the tree needs no code for it.

#ifndef LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_VIEW_H_
#define LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_VIEW_H_

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/bodies/operations/parts.h"
#include "harness/subjects/cf_tree/cf_state.h"
#include "harness/subjects/cf_tree/targets.h"

namespace linstress {

// The paper calls the background thread Sys.
inline std::string CfThreadName(int thread) {
  return thread == kBackgroundThread ? "Sys" : ThreadName(thread);
}

class CfView final : public OperationObserver {
 public:
  // The keys and nodes of a program must fit a CfState.
  static bool Fits(const Program& program);

  // `on_step` may be null.
  CfView(const Execution& execution, std::function<void(const CfStep&)> on_step)
      : execution_(execution), on_step_(std::move(on_step)) {}

  // Before each program's executions.
  void SetProgram(const Program& program);

  void OnStart(Instance& instance) override;
  void OnCall(int thread, const Operation& op) override;
  void OnEvent(const Event& event) override;
  void OnReturn(int thread, const Operation& op) override;

  const CfState& state() const { return state_; }
  // There were too many nodes, and it has stopped giving steps.
  bool lost() const { return lost_; }
  // The step after which a worker's last operation took effect. For one that
  // changed nothing, that may be another thread's step. Nothing if no state
  // explains its result.
  std::optional<size_t> LinearizationPoint(int thread) const;

  // "root", "2", and for its clones "2'", "2''".
  std::string NodeName(NodeId id) const;
  std::string PointerName(const void* node) const {
    return NodeName(Find(node));
  }
  // "2.left", or for a node's mutex "2".
  std::string FieldName(const void* address) const;
  // "(. 1d (. 2 .))". The nodes must form a tree.
  std::string TreeText() const { return TreeText(state_.Left(kRoot)); }

 private:
  struct Points {
    // The last step after which the key was absent, and present.
    std::array<size_t, 2> seen;
    size_t changed;
  };

  std::string TreeText(NodeId id) const;
  int8_t Rank(int64_t key) const;
  NodeId Find(const void* address) const;
  faults::Side SideOf(const void* child_link) const;
  NodeId Discover(const faults::TestNode* node);
  void ReadHeap();
  void Remember(int thread);
  void Emit(int thread, bool shared);
  void OnSysAccess(const Event& event, NodeId value);
  void OnWorkerAccess(int thread, const Event& event, NodeId value);
  void ApplyStore(int thread);

  const Execution& execution_;
  const std::function<void(const CfStep&)> on_step_;
  bool lost_ = false;
  std::vector<int64_t> keys_;
  std::array<const faults::TestNode*, kMaxNodes> addresses_{};
  CfState before_{};
  CfState state_{};
  // What Sys has read for a move that it has not begun.
  CfState::Sys prepared_{};
  std::array<Points, kFirstSpawned> points_{};
};

// A kind of observer that keeps a view of its own.
template <typename Kind>
class CfFollower : public Kind {
 public:
  CfFollower(const Execution& execution,
             std::function<void(const CfStep&)> on_step)
      : view_(execution, std::move(on_step)) {}

  void OnStart(Instance& instance) override { view_.OnStart(instance); }
  void OnCall(int thread, const Operation& op) override {
    view_.OnCall(thread, op);
  }
  void OnEvent(const Event& event) override { view_.OnEvent(event); }
  void OnReturn(int thread, const Operation& op) override {
    view_.OnReturn(thread, op);
  }

 protected:
  CfView& view() { return view_; }
  const CfView& view() const { return view_; }

 private:
  CfView view_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_SUBJECTS_CF_TREE_CF_VIEW_H_

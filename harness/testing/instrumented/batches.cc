// Structures that free what they retire in batches. explore/churn_test.cc runs
// them.

#include <linstress/target.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace {

using linstress::TargetOf;

struct Node {
  int64_t value;
  Node* below;
};

struct Reclamation {
  size_t batch;
  // A thread lets go of its hazard too soon.
  bool broken = false;
  // Each thread has a list of its own, so another's churn does not fill it.
  bool by_thread = false;
};

class Hazards {
 public:
  explicit Hazards(const Reclamation& how) : how_(how) {}
  ~Hazards() {
    for (const auto& [thread, nodes] : retired_) {
      for (Node* node : nodes) delete node;
    }
  }

  std::atomic<Node*>& Protect(Node* node) {
    for (size_t slot = 0;; slot = (slot + 1) % slots_.size()) {
      Node* none = nullptr;
      if (slots_[slot].compare_exchange_strong(none, node)) return slots_[slot];
    }
  }

  void Retire(Node* node) {
    const std::lock_guard lock(mutex_);
    std::vector<Node*>& nodes =
        retired_[how_.by_thread ? std::this_thread::get_id()
                                : std::thread::id()];
    nodes.push_back(node);
    if (nodes.size() < how_.batch) return;
    std::erase_if(nodes, [&](Node* old) {
      if (std::count(slots_.begin(), slots_.end(), old) > 0) return false;
      delete old;
      return true;
    });
  }

  bool broken() const { return how_.broken; }

 private:
  const Reclamation how_;
  std::array<std::atomic<Node*>, 4> slots_{};
  std::mutex mutex_;
  std::map<std::thread::id, std::vector<Node*>> retired_;
};

// If it is broken, a node's address can come back before a pop's exchange.
class Stack {
 public:
  explicit Stack(const Reclamation& how) : hazards_(how) {}
  ~Stack() {
    while (Node* node = top_) {
      top_ = node->below;
      delete node;
    }
  }

  void Push(int64_t value) {
    Node* node = new Node{value, top_};
    while (!top_.compare_exchange_strong(node->below, node)) continue;
  }
  std::optional<int64_t> Pop() {
    while (Node* const node = top_) {
      std::atomic<Node*>& hazard = hazards_.Protect(node);
      const bool current = top_ == node;
      Node* const below = current ? node->below : nullptr;
      if (hazards_.broken()) hazard = nullptr;
      Node* expected = node;
      const bool taken =
          current && top_.compare_exchange_strong(expected, below);
      if (!hazards_.broken()) hazard = nullptr;
      if (!taken) continue;
      const int64_t value = node->value;
      hazards_.Retire(node);
      return value;
    }
    return std::nullopt;
  }

 private:
  Hazards hazards_;
  std::atomic<Node*> top_{nullptr};
};

// If it is broken, a reader does not look again once it has set its hazard.
class Slots {
 public:
  static constexpr int kKeys = 8;

  explicit Slots(const Reclamation& how) : hazards_(how) {}
  ~Slots() {
    for (const std::atomic<Node*>& slot : slots_) delete slot.load();
  }

  bool Insert(int64_t key) {
    Node* const node = new Node{key, nullptr};
    Node* none = nullptr;
    if (slots_[key - 1].compare_exchange_strong(none, node)) return true;
    delete node;
    return false;
  }
  bool Delete(int64_t key) {
    Node* const node = slots_[key - 1].exchange(nullptr);
    if (node != nullptr) hazards_.Retire(node);
    return node != nullptr;
  }
  bool Contains(int64_t key) {
    while (Node* const node = slots_[key - 1]) {
      std::atomic<Node*>& hazard = hazards_.Protect(node);
      const bool safe = hazards_.broken() || slots_[key - 1] == node;
      const bool found = safe && node->value == key;
      hazard = nullptr;
      if (safe) return found;
    }
    return false;
  }

 private:
  Hazards hazards_;
  std::array<std::atomic<Node*>, kKeys> slots_{};
};

bool RegisterStack(const char* name, Reclamation how) {
  return linstress::RegisterTarget(
      TargetOf<Stack>(name, "stack")
          .Factory([how] { return std::make_unique<Stack>(how); })
          .On("push", &Stack::Push)
          .On("pop", &Stack::Pop));
}

bool RegisterSlots(const char* name, Reclamation how) {
  return linstress::RegisterTarget(
      TargetOf<Slots>(name, "set")
          .Factory([how] { return std::make_unique<Slots>(how); })
          .Keys(1, Slots::kKeys)
          .On("insert", &Slots::Insert)
          .On("delete", &Slots::Delete)
          .On("contains", &Slots::Contains));
}

[[maybe_unused]] const bool kBatchesRegistered[] = {
    RegisterStack("batched-stack", {100}),
    RegisterStack("batched-stack:100", {100, /*broken=*/true}),
    RegisterSlots("batched-set", {77}),
    RegisterSlots("batched-set:77", {77, /*broken=*/true}),
    RegisterSlots("batched-set:by-thread", {200, true, /*by_thread=*/true}),
    RegisterSlots("batched-set:1000", {1000, /*broken=*/true}),
    RegisterSlots("batched-set:1600", {1600, /*broken=*/true})};

}  // namespace

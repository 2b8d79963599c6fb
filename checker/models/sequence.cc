// A queue and a stack. Taking from an empty one returns null.
//
// A state is a node in a trie of sequences, so equal contents are one state.

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_join.h"
#include "checker/models/models.h"
#include "checker/report/describe.h"

namespace linstress {
namespace {

enum class Takes : uint8_t { kOldest, kNewest };

template <Takes takes>
class SequenceMachine : public StateMachine {
 public:
  enum Kind : uint16_t { kPut, kTake };

  explicit SequenceMachine(const Partition& partition)
      : partition_(partition) {}

  State Initial() override {
    int64_t node = kEmpty;
    for (const Value value : partition_.initial) node = With(node, value);
    return Value::Int(node);
  }

  bool Step(const Operation& op, State& state) override {
    if (op.kind == kPut) {
      state.bits = With(state.bits, op.argument());
      return true;
    }
    const Node node = nodes_[state.bits];
    if (!Returned(op, takes == Takes::kOldest ? node.oldest : node.newest)) {
      return false;
    }
    state.bits = takes == Takes::kOldest ? WithoutOldest(state.bits)
                                         : node.without_newest;
    return true;
  }

  bool IsReadOnly(const Operation& op) const override {
    return op.kind == kTake && !op.pending && op.result() == Value::Null();
  }

  std::string Describe(State state) const override {
    constexpr ptrdiff_t kShown = 4;
    std::vector<std::string> items;
    for (int64_t n = state.bits; n != kEmpty; n = nodes_[n].without_newest) {
      items.push_back(DescribeValue(partition_.history, nodes_[n].newest));
    }
    std::reverse(items.begin(), items.end());
    if (items.size() > 2 * kShown + 1) {
      *items.erase(items.begin() + kShown, items.end() - kShown - 1) = "...";
    }
    return items.empty() ? "empty" : "[" + absl::StrJoin(items, ", ") + "]";
  }

  size_t MemoryBytes() const override {
    // Both containers hold their old and new storage while they grow.
    return 3 * (nodes_.capacity() * sizeof(Node) +
                children_.capacity() * sizeof(*children_.begin()));
  }

 private:
  static constexpr int64_t kEmpty = 0;
  static constexpr int64_t kUnknown = -1;

  struct Node {
    Value oldest = Value::Null();
    Value newest = Value::Null();
    int64_t without_newest = kEmpty;
    int64_t without_oldest = kEmpty;
  };

  int64_t With(int64_t node, Value value) {
    const auto [child, added] =
        children_.try_emplace({node, value}, nodes_.size());
    if (added) {
      nodes_.push_back(node == kEmpty
                           ? Node{value, value}
                           : Node{nodes_[node].oldest, value, node, kUnknown});
    }
    return child->second;
  }

  int64_t WithoutOldest(int64_t node) {
    for (int64_t n = node; nodes_[n].without_oldest == kUnknown;
         n = nodes_[n].without_newest) {
      path_.push_back(n);
    }
    for (; !path_.empty(); path_.pop_back()) {
      const Node longer = nodes_[path_.back()];
      const int64_t rest =
          With(nodes_[longer.without_newest].without_oldest, longer.newest);
      nodes_[path_.back()].without_oldest = rest;
    }
    return nodes_[node].without_oldest;
  }

  const Partition& partition_;
  std::vector<Node> nodes_ = {Node()};
  absl::flat_hash_map<std::pair<int64_t, Value>, int64_t> children_;
  std::vector<int64_t> path_;
};

}  // namespace

ModelPointer QueueModel() {
  return MakeModel<SequenceMachine<Takes::kOldest>>(
      "queue", /*keyed=*/false,
      {{"enqueue", 1, Returns::kNothing, {"enq"}, Accepts::kNotNull},
       {"dequeue", 0, Returns::kValue, {"deq"}}});
}

ModelPointer StackModel() {
  return MakeModel<SequenceMachine<Takes::kNewest>>(
      "stack", /*keyed=*/false,
      {{"push", 1, Returns::kNothing, {}, Accepts::kNotNull},
       {"pop", 0, Returns::kValue}});
}

}  // namespace linstress

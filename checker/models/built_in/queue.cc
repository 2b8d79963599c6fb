// A queue. Its contents are the newest elements of a node of the trie, and
// equal contents are one state however they came about.

#include "absl/hash/hash.h"
#include "checker/models/models.h"
#include "checker/models/sequence.h"

namespace linstress {
namespace {

class QueueMachine : public SequenceMachine {
 public:
  using SequenceMachine::SequenceMachine;

  State Initial() override {
    State state = Value::Int(kEmpty);
    for (const Value value : partition().initial)
      state = Enqueue(states_[state.bits], value);
    return state;
  }

  bool Step(const Operation& op, State& state) override {
    const Contents now = states_[state.bits];
    if (op.kind == kPut) {
      if (!FitsCapacity(op, now.size)) return false;
      if (FoundNoWay(op)) return true;
      if (IsDeadEnd(now.node, now.size, op.argument(), /*taken_after=*/true))
        return false;
      state = Enqueue(now, op.argument());
      return true;
    }
    if (now.size == 0) return Returned(op, Value::Null());
    const Value oldest =
        node(Prefix(now.node, node(now.node).length - now.size + 1)).newest;
    if (!Returned(op, oldest)) return false;
    state = Number({now.node, now.size - 1,
                    now.hash - absl::HashOf(oldest) * powers_[now.size - 1]});
    return true;
  }

  std::string Describe(State state) const override {
    return DescribeNewest(states_[state.bits].node, states_[state.bits].size);
  }

  size_t MemoryBytes() const override {
    return SequenceMachine::MemoryBytes() +
           3 * (states_.capacity() * sizeof(Contents) +
                numbers_.capacity() * sizeof(*numbers_.begin()));
  }

 private:
  static constexpr uint64_t kBase = 0x9E3779B97F4A7C15;

  struct Contents {
    int64_t node = kEmpty;
    int64_t size = 0;
    // A polynomial in kBase, so that either end can change it.
    uint64_t hash = 0;
  };

  State Enqueue(Contents now, Value value) {
    if (static_cast<size_t>(now.size) == powers_.size())
      powers_.push_back(powers_.back() * kBase);
    return Number({With(now.node, value), now.size + 1,
                   now.hash * kBase + absl::HashOf(value)});
  }

  // Contents that only share a hash move on to the next number.
  State Number(const Contents& contents) {
    for (uint64_t hash = contents.hash;; ++hash) {
      const auto [known, added] = numbers_.try_emplace(hash, states_.size());
      if (added) states_.push_back(contents);
      if (added || Equal(states_[known->second], contents))
        return Value::Int(known->second);
    }
  }

  bool Equal(Contents a, Contents b) const {
    for (; a.size == b.size && a.size > 0 && a.node != b.node;
         --a.size, --b.size) {
      if (node(a.node).newest != node(b.node).newest) return false;
      a.node = node(a.node).parent;
      b.node = node(b.node).parent;
    }
    return a.size == b.size;
  }

  std::vector<Contents> states_ = {Contents()};
  absl::flat_hash_map<uint64_t, int64_t> numbers_ = {{0, kEmpty}};
  std::vector<uint64_t> powers_ = {1};
};

}  // namespace

ModelPointer QueueModel() {
  return MakeContainerModel<QueueMachine>(
      "queue", ContainerOperations("enqueue", {"enq"}, "dequeue", {"deq"}),
      Discipline::kOldest, "enqueued", /*weaker=*/"producer-queue");
}

}  // namespace linstress

// A stack. A state is a node of the trie.

#include "checker/models/models.h"
#include "checker/models/sequence.h"

namespace linstress {
namespace {

class StackMachine : public SequenceMachine {
 public:
  using SequenceMachine::SequenceMachine;

  State Initial() override {
    int64_t id = kEmpty;
    for (const Value value : partition().initial) id = With(id, value);
    return Value::Int(id);
  }

  bool Step(const Operation& op, State& state) override {
    const Node top = node(state.bits);
    if (op.kind == kTake) {
      state.bits = top.parent;
      return Returned(op, top.newest);
    }
    if (!FitsCapacity(op, top.length)) return false;
    if (FoundNoWay(op)) return true;
    if (IsDeadEnd(state.bits, top.length, op.argument(), /*taken_after=*/false))
      return false;
    state.bits = With(state.bits, op.argument());
    return true;
  }

  std::string Describe(State state) const override {
    return DescribeNewest(state.bits, node(state.bits).length);
  }
};

}  // namespace

ModelPointer StackModel() {
  return MakeContainerModel<StackMachine>(
      "stack", ContainerOperations("push", {}, "pop", {}), Discipline::kNewest,
      "pushed", /*weaker=*/"bag");
}

}  // namespace linstress

// A bag, from which any element may come out.

#include "checker/models/list_machine.h"

namespace linstress {
namespace {

class BagMachine : public ListMachine {
 public:
  using ListMachine::ListMachine;

 private:
  // Of equal elements, the first stands for all.
  bool IsNext(const Operation& /*take*/, const Items& items,
              size_t index) const override {
    return index == 0 || items[index - 1].value != items[index].value;
  }
};

}  // namespace

ModelPointer BagModel() {
  return MakeContainerModel<BagMachine>(
      "bag",
      ContainerOperations("put", {"enqueue", "enq", "push"}, "take",
                          {"dequeue", "deq", "pop"}),
      Discipline::kAny, "put in");
}

}  // namespace linstress

// A double-ended queue. Its initial elements are listed from front to back.

#include "checker/models/list_machine.h"

namespace linstress {
namespace {

class DequeMachine : public ListMachine {
 public:
  using ListMachine::ListMachine;

 private:
  void Insert(const Operation* put, Value value, Items& items) const override {
    items.insert(put == nullptr || IsAtBack(*put) ? items.end() : items.begin(),
                 {value});
  }

  bool IsNext(const Operation& take, const Items& items,
              size_t index) const override {
    return index == (IsAtBack(take) ? items.size() - 1 : 0);
  }
};

}  // namespace

ModelPointer DequeModel() {
  std::vector<OperationSpec> operations =
      ContainerOperations("push-front", {}, "pop-front", {});
  for (const OperationSpec& spec :
       ContainerOperations("push-back", {}, "pop-back", {}))
    operations.push_back(spec);
  return MakeContainerModel<DequeMachine>("deque", operations,
                                          Discipline::kAtAnEnd, "pushed");
}

}  // namespace linstress
